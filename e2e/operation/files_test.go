package operation

import (
	"encoding/binary"
	"encoding/pem"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const byteOrderMark = "\xef\xbb\xbf"

// utf16 saves text as PowerShell's > does.
func utf16(text string) []byte {
	raw := []byte{0xff, 0xfe}
	for _, r := range strings.ReplaceAll(text, "\n", "\r\n") {
		raw = binary.LittleEndian.AppendUint16(raw, uint16(r))
	}
	return raw
}

func TestKeysAndSettingsAsWindowsSavesThem(t *testing.T) {
	t.Parallel()
	server := testkit.NewServer(t, "--log-format="+byteOrderMark+"json\r", "--request-rate", "500\r")
	server.Env = []string{byteOrderMark + "HOOKLINE_DEV=true\r", "HOOKLINE_PROFILES=\r"}
	for name, key := range map[string]string{"admin.key": rig.AdminKey, "encryption.key": rig.EncryptionKey} {
		require.NoError(t, os.WriteFile(filepath.Join(server.DataDir, name), utf16(key+"\n"), 0o600))
	}
	require.NoError(t, server.Start(t.Context()))
	tenant := testkit.NewTenant(t, server.Client, "standard")
	endpoint := tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL)

	require.Zero(t, server.Stop())
	// This is what a shell's $(cat) makes of those files.
	server.Env = []string{"HOOKLINE_ADMIN_KEY=\xff\xfe" + rig.AdminKey + "\r", "HOOKLINE_ENCRYPTION_KEY=\xff\xfe" + rig.EncryptionKey + "\r"}
	require.NoError(t, server.Start(t.Context()))
	tenant.Key = byteOrderMark + rig.AdminKey
	require.Equal(t, endpoint.Secret, testkit.Expect[rig.Endpoint](tenant.API, http.StatusOK, "GET /endpoints/"+endpoint.ID+"/secret", nil).Secret)
}

func TestEveryCertificateOfACAFileIsTrusted(t *testing.T) {
	t.Parallel()
	var urls, texts []string
	for range 4 {
		url, file := tlsReceiver(t)
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		urls, texts = append(urls, url), append(texts, string(text))
	}
	der, _ := pem.Decode([]byte(texts[0]))
	const damaged = "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----\n"
	for name, row := range map[string]struct {
		content []byte
		trusted int
	}{
		"DER":    {der.Bytes, 1},
		"joined": {slices.Concat([]byte(byteOrderMark+strings.TrimSpace(texts[0])+texts[1]+damaged+byteOrderMark+texts[2]), utf16(texts[3])), 4},
	} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "ca")
			require.NoError(t, os.WriteFile(file, row.content, 0o600))
			server := testkit.Serve(t, "--dev", "--ca-file", file, testkit.Profiles(t, onceProfile))
			for i, url := range urls {
				require.Equal(t, i < row.trusted, attemptAt(t, server, url).ErrorKind == "", i)
			}
			require.Equal(t, name == "joined", strings.Contains(server.Output(), "entry 3"))
		})
	}
}
