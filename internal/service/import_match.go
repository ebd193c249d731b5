package service

import (
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// comparableURLs returns the endpoints' URLs with their paths, without which all of one chat service's would be alike.
func (s *Service) comparableURLs(endpoints []domain.Endpoint) ([]string, error) {
	urls := make([]string, len(endpoints))
	for i, e := range endpoints {
		if urls[i] = e.URL; domain.HasMaskedPath(e.URL) {
			creds, err := s.keys.Credentials(e)
			if err != nil {
				return nil, err
			}
			urls[i] = domain.WithPath(e.URL, creds.URLPath)
		}
	}
	return urls, nil
}

// matchEndpoints finds each row's endpoint, if it exists, by the surest sign first. No endpoint serves two rows.
// The last sign is the URL alone, so that a customer's change of event types does not earn it a second endpoint.
func matchEndpoints(rows []ImportedEndpoint, existing []domain.Endpoint, urls []string) []*domain.Endpoint {
	const signCount, firstByURL = 5, 3
	signsOf := func(formerID, externalID, id, url string, types []string) [signCount]string {
		target, _ := domain.ParseTarget("url", url) // A bad URL gives no sign, and is refused later.
		if target.Text == "" {
			return [signCount]string{formerID, externalID, id}
		}
		return [signCount]string{formerID, externalID, id, target.Text + " " + strings.Join(slices.Sorted(slices.Values(types)), " "), target.Text}
	}
	var bySign [signCount]map[string][]*domain.Endpoint
	for kind := range bySign {
		bySign[kind] = map[string][]*domain.Endpoint{}
	}
	for i, e := range existing {
		for kind, sign := range signsOf(e.FormerID, e.ExternalID, e.ID, urls[i], e.EventTypes) {
			bySign[kind][sign] = append(bySign[kind][sign], &existing[i])
		}
	}
	signs := make([][signCount]string, len(rows))
	for i, row := range rows {
		signs[i] = signsOf(row.FormerID, row.ExternalID.Value, strings.ToLower(row.ID), row.URL.Value, row.EventTypes.Value)
	}
	matches, taken := make([]*domain.Endpoint, len(rows)), map[*domain.Endpoint]bool{}
	for kind := range bySign {
		for i, row := range rows {
			if matches[i] != nil || signs[i][kind] == "" {
				continue
			}
			for _, e := range bySign[kind][signs[i][kind]] {
				// Two names of one kind mean two endpoints, whatever their URLs.
				namedApart := e.ExternalID != "" && row.ExternalID.Value != "" || e.FormerID != "" && row.FormerID != ""
				if !taken[e] && (kind < firstByURL || !namedApart) {
					matches[i], taken[e] = e, true
					break
				}
			}
		}
	}
	return matches
}
