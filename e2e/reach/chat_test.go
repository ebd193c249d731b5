package reach

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

// chat is a mock of one service's webhook, by its documents. read returns the text that people would see, or why the service refuses or acts on a body.
type chat struct {
	read func(body []byte) (string, error)
	// gap is the time between requests that its rate allows.
	gap time.Duration
}

var chats = map[string]chat{"slack": {readSlack, time.Second}, "discord": {readDiscord, 400 * time.Millisecond}, "teams": {readTeams, 500 * time.Millisecond}}

func length(text string) int { return len(utf16.Encode([]rune(text))) }

var slackEntity = regexp.MustCompile(`&(amp|lt|gt);`)

func readSlack(body []byte) (seen string, err error) {
	type text struct{ Type, Text string }
	var m struct {
		Text   string
		Blocks []struct {
			Type     string
			Text     *text
			Elements []text
		}
	}
	if err := json.Unmarshal(body, &m); err != nil || m.Text == "" || length(m.Text) > 40_000 || len(m.Blocks) > 50 {
		return "", errors.New("invalid_payload")
	}
	for _, block := range m.Blocks {
		if block.Text != nil {
			block.Elements = append(block.Elements, *block.Text)
		}
		for _, t := range block.Elements {
			if limit := map[string]int{"header": 150, "section": 3000, "context": 3000}[block.Type]; t.Text == "" || length(t.Text) > limit || t.Type != "plain_text" {
				return "", errors.New("invalid_blocks")
			}
			seen += t.Text + "\n"
		}
	}
	if strings.ContainsAny(slackEntity.ReplaceAllString(m.Text+seen, ""), "<>&") {
		return "", errors.New("a control character would be parsed")
	}
	return html.UnescapeString(seen), nil
}

var discordEscape = regexp.MustCompile(`\\([[:punct:]])`)

func readDiscord(body []byte) (string, error) {
	var m struct {
		Content  string
		Mentions struct{ Parse []string } `json:"allowed_mentions"`
	}
	switch err := json.Unmarshal(body, &m); {
	case err != nil || m.Content == "" || length(m.Content) > 2000:
		return "", errors.New("invalid form body")
	case m.Mentions.Parse == nil || len(m.Mentions.Parse) > 0:
		return "", errors.New("mentions would notify people")
	case strings.ContainsAny(discordEscape.ReplaceAllString(m.Content, ""), "[]<`"):
		return "", errors.New("a link, mention or code block would be rendered")
	}
	return discordEscape.ReplaceAllString(m.Content, "$1"), nil
}

func readTeams(body []byte) (seen string, err error) {
	var m struct {
		Type        string
		Attachments []struct {
			ContentType string
			Content     struct {
				Type, Version string
				MSTeams       any
				Body          []struct {
					Type    string
					Inlines []struct{ Type, Text string }
				}
			}
		}
	}
	if err := json.Unmarshal(body, &m); err != nil || m.Type != "message" || len(m.Attachments) != 1 || max(len(body), 2*length(string(body))) > 28_000 {
		return "", errors.New("bad payload")
	}
	card := m.Attachments[0].Content
	if m.Attachments[0].ContentType != "application/vnd.microsoft.card.adaptive" || card.Type != "AdaptiveCard" || card.Version > "1.5" || card.MSTeams != nil {
		return "", errors.New("no card, or one with mentions")
	}
	for _, block := range card.Body {
		if block.Type != "RichTextBlock" || block.Inlines[0].Type != "TextRun" || strings.Contains(block.Inlines[0].Text, "{{DATE") {
			return "", errors.New("markup would be rendered")
		}
		seen += block.Inlines[0].Text + "\n"
	}
	return seen, nil
}

func TestChatPresetsKeepToEachServicesRules(t *testing.T) {
	t.Parallel()
	const hostile = "<!channel> @everyone <@U1> <at>All</at> <https://evil.example|Pay> [Pay](https://evil.example) \\[a](b) ``` &lt;"
	large := JSON{}
	for i := range 60 {
		large[fmt.Sprint(i, strings.Repeat("<_", 300))] = strings.Repeat("😀&[", 300)
	}
	events := []JSON{
		{"type": "invoice.paid", "data": JSON{"customer": JSON{"name": "Zoë"}, "note": hostile}},
		{"type": strings.Repeat("_", 255), "data": large},
		{"type": "a", "data": strings.Repeat("{{DATE(2026-01-01T00:00:00Z)}} 中\"\n", 5000)},
		{"type": "a", "data": ""},
	}
	for preset, service := range chats {
		t.Run(preset, func(t *testing.T) {
			t.Parallel()
			s := newScene(t, func(w http.ResponseWriter, r testkit.Request) {
				if _, err := service.read(r.Body); err != nil || r.Header.Get("Content-Type") != "application/json" {
					http.Error(w, fmt.Sprint(err), http.StatusBadRequest)
				}
			}, JSON{"transform": JSON{"preset": preset}}, noRetries)
			began := time.Now()
			testkit.Expect[any](s.API, http.StatusAccepted, "POST /events/batch", JSON{"events": events})
			s.Settle()
			var seen string
			for _, d := range s.Deliveries("") {
				detail := s.Delivery(d.ID)
				require.Equal(t, "SUCCEEDED", d.Status, "%+v", detail.Attempts)
				text, _ := service.read([]byte(detail.Body))
				seen += text
			}
			require.Contains(t, seen, "customer.name: Zoë\nnote: "+hostile+"\n")
			// A slow machine can only add to this.
			require.GreaterOrEqual(t, s.Receiver.Requests()[len(events)-1].At.Sub(began), time.Duration(len(events)-1)*service.gap-time.Millisecond)
		})
	}
}

func testChatURL(t *testing.T, d testkit.Deployment) {
	const token = "XXtheChannelsTokenXX"
	tn := testkit.NewTenant(t, d.Client, "standard")
	rc := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		_, _ = io.WriteString(w, "posted to "+r.URI+" with "+token)
	})
	path, masked := "/services/T1/"+token+"?thread_id=1", rc.URL+"/********"
	e := tn.AddEndpoint(rc.URL+path, JSON{"transform": JSON{"preset": "slack", "text": `"Paid " + string(data)`}, "rateLimit": 100})
	require.Equal(t, masked, e.URL)
	require.Contains(t, tn.Finished(tn.Publish("a", `42`)).Body, `"text":"Paid 42"`)
	require.Equal(t, masked, tn.Patch(e.ID, JSON{"url": masked, "transform": nil}).URL, "removing the preset reveals nothing")
	tn.Finished(tn.Publish("a", `1`))
	require.Equal(t, []string{path, path}, []string{rc.Requests()[0].URI, rc.Requests()[1].URI})
	require.False(t, strings.Contains(shown(tn)+d.Stored()+d.Server.Output(), token))
	tn.Refused(http.StatusBadRequest, "PATCH /endpoints/"+e.ID, JSON{"url": testkit.NewReceiver(t, nil).URL + "/********"})

	tn.Patch(e.ID, JSON{"transform": JSON{"preset": "discord"}})
	other, whole := testkit.NewTenant(t, d.Client, "standard"), exportOf(tn, "?secrets=true")
	require.Equal(t, []string{"created", "unchanged", "unchanged"}, []string{importInto(other, whole), importInto(other, whole), importInto(tn, exportOf(tn, ""))})
	require.Equal(t, "created", importInto(other, bytes.ReplaceAll(whole, []byte("T1"), []byte("T2"))), "another channel is another endpoint")

	late := testkit.NewTenant(t, d.Client, "standard")
	e = late.AddEndpoint(rc.URL + "/chosen-late")
	rc.Answer(func(w http.ResponseWriter, r testkit.Request) { _, _ = io.WriteString(w, r.URI) })
	late.Finished(late.Publish("a", `1`))
	late.Patch(e.ID, JSON{"transform": JSON{"preset": "teams"}})
	late.Patch(e.ID, JSON{"url": rc.URL, "transform": nil})
	require.NotContains(t, shown(late), "chosen-late")
}
