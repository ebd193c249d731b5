package transform

import (
	"regexp"
	"strings"

	json "github.com/go-json-experiment/json"

	"github.com/hookline/hookline/internal/domain"
)

var chatBodies = map[domain.Preset]func(message) []byte{domain.Slack: slack, domain.Discord: discord, domain.Teams: teams}

func marshal(body any) []byte {
	text, _ := json.Marshal(body) // It holds only texts that clip has made valid.
	return text
}

// Slack's limits, in characters: of a header block, and of any other text object.
const slackHeader, slackText = 150, 3000

// Slack writes every mention and link within angle brackets.
var escapeSlack = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace

func slack(m message) []byte {
	type text struct {
		Type  string `json:"type"`
		Text  string `json:"text"`
		Emoji bool   `json:"emoji"`
	}
	type block struct {
		Type     string `json:"type"`
		Text     text   `json:"text,omitzero"`
		Elements []text `json:"elements,omitempty"`
	}
	plain := func(s string, limit int) text { return text{Type: "plain_text", Text: clip(s, limit, escapeSlack)} }
	return marshal(struct {
		// Text is what a notification shows.
		Text        string  `json:"text"`
		Markup      bool    `json:"mrkdwn"`
		UnfurlLinks bool    `json:"unfurl_links"`
		UnfurlMedia bool    `json:"unfurl_media"`
		Blocks      []block `json:"blocks"`
	}{Text: clip(m.title+"\n"+m.text, slackText, escapeSlack), Blocks: []block{
		{Type: "header", Text: plain(m.title, slackHeader)},
		{Type: "section", Text: plain(m.text, slackText)},
		{Type: "context", Elements: []text{plain(m.footer, slackText)}},
	}})
}

const (
	// These add up, with the markup between them, to under Discord's 2,000 characters.
	discordTitle, discordText, discordFooter = 150, 1700, 130
	suppressEmbeds                           = 1 << 2
)

// Discord would keep the backslashes within a bare URL, so its colon is escaped too, which leaves it text. An invite needs no scheme.
var discordMarkup = regexp.MustCompile(`(?m)[\\*_~|\[\]<` + "`" + `]|://|\.gg/|\.com/invite/|@(?:everyone|here)|^ *[#>-]`)

func escapeDiscord(text string) string {
	return discordMarkup.ReplaceAllStringFunc(text, func(found string) string {
		markup := strings.TrimLeft(found, " ")
		return strings.TrimSuffix(found, markup) + `\` + markup
	})
}

func discord(m message) []byte {
	type mentions struct {
		Parse []string `json:"parse"`
	}
	return marshal(struct {
		Content         string   `json:"content"`
		AllowedMentions mentions `json:"allowed_mentions"`
		Flags           int      `json:"flags"`
	}{
		Content: "**" + clip(m.title, discordTitle, escapeDiscord) + "**\n" + clip(m.text, discordText, escapeDiscord) + "\n-# " + clip(m.footer, discordFooter, escapeDiscord),
		Flags:   suppressEmbeds,
	})
}

// teamsText keeps a card of the most lines under Teams' 28 KB, whether that counts UTF-8 or UTF-16.
const teamsText = 3000

// A text run has no Markdown, but it does evaluate {{DATE(…)}} and {{TIME(…)}}. A word joiner stops that.
var escapeTeams = strings.NewReplacer("{{DATE", "{\u2060{DATE", "{{TIME", "{\u2060{TIME").Replace

func teams(m message) []byte {
	type run struct {
		Type     string `json:"type"`
		Text     string `json:"text"`
		Weight   string `json:"weight,omitempty"`
		Size     string `json:"size,omitempty"`
		IsSubtle bool   `json:"isSubtle,omitzero"`
	}
	type block struct {
		Type    string `json:"type"`
		Spacing string `json:"spacing,omitempty"`
		Inlines []run  `json:"inlines"`
	}
	type card struct {
		Schema  string  `json:"$schema"`
		Type    string  `json:"type"`
		Version string  `json:"version"`
		Body    []block `json:"body"`
	}
	type attachment struct {
		ContentType string  `json:"contentType"`
		ContentURL  *string `json:"contentUrl"`
		Content     card    `json:"content"`
	}
	var body []block
	add := func(spacing string, r run) {
		r.Type = "TextRun"
		body = append(body, block{"RichTextBlock", spacing, []run{r}})
	}
	add("", run{Text: m.title, Weight: "Bolder", Size: "Medium"})
	// Not every client breaks a line within a run.
	spacing := ""
	for line := range strings.SplitSeq(clip(m.text, teamsText, escapeTeams), "\n") {
		if line == "" {
			spacing = ""
			continue
		}
		add(spacing, run{Text: line})
		spacing = "None"
	}
	add("", run{Text: m.footer, Size: "Small", IsSubtle: true})
	return marshal(struct {
		Type        string       `json:"type"`
		Attachments []attachment `json:"attachments"`
	}{"message", []attachment{{
		ContentType: "application/vnd.microsoft.card.adaptive",
		Content:     card{"http://adaptivecards.io/schemas/adaptive-card.json", "AdaptiveCard", "1.4", body},
	}}})
}
