package payload

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestContainsReadsStringsAsTheyAreMeant(t *testing.T) {
	const data = `{"name":"Zo\u00eb \"Z\" \ud83d\ude00","path":"a\/b\\c","id":7741,"raw":"50%_ü","lone":"\ud800x","han":"\u7742"}`
	for text, want := range map[string]bool{
		`Zoë`: true, `"Z"`: true, "😀": true, `a/b\c`: true, `7741`: true, `"id":7741`: true, `"name":"Zoë`: true, `50%_ü`: true, `Zo\u00eb`: true, `x"`: true,
		`zoë`: false, `00eb`: false, `7742`: false, `5%ü`: false, `50__ü`: false, `Zoe`: false,
	} {
		require.Equal(t, want, Contains([]byte(data), []byte(text)), text)
	}
}
