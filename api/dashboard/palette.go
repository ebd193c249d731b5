package dashboard

import (
	"encoding/hex"
	"fmt"
	"math"
)

// readable is the contrast that WCAG asks of ordinary text.
const readable = 4.5

type rgb [3]float64

var (
	black, white = rgb{}, rgb{255, 255, 255}
	// The darkest surface of the light theme and the lightest of the dark one, tints included.
	lightSurface, darkSurface = parseRGB("#e9ebf0"), parseRGB("#252b36")
)

func parseRGB(color string) (c rgb) {
	channels, _ := hex.DecodeString(color[1:]) // It has passed domain.ParseColor.
	for i, channel := range channels {
		c[i] = float64(channel)
	}
	return c
}

func (c rgb) String() string { return fmt.Sprintf("#%02x%02x%02x", int(c[0]), int(c[1]), int(c[2])) }

// luminance and contrast are as WCAG 2 defines them.
func (c rgb) luminance() (sum float64) {
	for i, weight := range []float64{0.2126, 0.7152, 0.0722} {
		if share := c[i] / 255; share <= 0.04045 {
			sum += weight * share / 12.92
		} else {
			sum += weight * math.Pow((share+0.055)/1.055, 2.4)
		}
	}
	return sum
}

func contrast(a, b rgb) float64 {
	x, y := a.luminance()+0.05, b.luminance()+0.05
	return max(x, y) / min(x, y)
}

// shifted moves a colour toward black or white, just far enough to reach a contrast with a surface.
func (c rgb) shifted(toward, surface rgb, least float64) rgb {
	for step := 0.0; ; step++ {
		var mixed rgb
		for i := range c {
			mixed[i] = math.Round(c[i] + (toward[i]-c[i])*step/100)
		}
		if step == 100 || contrast(mixed, surface) >= least {
			return mixed
		}
	}
}

// palette writes the style sheet for a brand's colour. Buttons keep the colour and get
// black or white text. Links get a darker or lighter shade, where the colour itself would be hard to read.
func palette(color string) string {
	c := parseRGB(color)
	textOn := func(surface rgb) rgb {
		if contrast(surface, white) >= readable {
			return white
		}
		return black
	}
	// A button must stand out from its card, which white in the light theme and black in the dark one would not.
	light, dark := c.shifted(black, white, 1.2), c.shifted(white, black, 2.5)
	return fmt.Sprintf(":root {\n  --accent: light-dark(%s, %s);\n  --solid: light-dark(%s, %s);\n  --on-solid: light-dark(%s, %s);\n}\n",
		c.shifted(black, lightSurface, readable), c.shifted(white, darkSurface, readable), light, dark, textOn(light), textOn(dark))
}
