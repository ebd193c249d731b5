package dashboard

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEveryBrandColourIsReadableInBothThemes(t *testing.T) {
	require.InDelta(t, 4.54, contrast(parseRGB("#767676"), white), 0.005, "the lightest grey that WCAG allows on white")
	random := rand.New(rand.NewPCG(1, 2))
	colors := []string{"#000000", "#ffffff", "#ffee00", "#777777", "#161a21"}
	for range 500 {
		colors = append(colors, fmt.Sprintf("#%06x", random.IntN(1<<24)))
	}
	for _, color := range colors {
		var got []rgb
		for _, text := range regexp.MustCompile(`#\w{6}`).FindAllString(palette(color), -1) {
			got = append(got, parseRGB(text))
		}
		for theme, surfaces := range [][]string{{"#ffffff", "#f6f7f9", "#f4f5f8"}, {"#0e1116", "#161a21", "#1d222b"}} {
			for _, surface := range surfaces {
				require.GreaterOrEqual(t, contrast(got[theme], parseRGB(surface)), 4.5, "a link of %s on %s", color, surface)
			}
			require.GreaterOrEqual(t, contrast(got[2+theme], got[4+theme]), 4.5, "a button of %s", color)
		}
	}
	require.Contains(t, palette("#0f766e"), "--solid: light-dark(#0f766e, #0f766e)", "a colour that is readable stays")
}
