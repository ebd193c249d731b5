package dashboard

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/hookline/hookline/internal/profile"
)

// nodeVerifier writes a JavaScript function that checks the profile's signatures.
func nodeVerifier(p *profile.Profile, asymmetric bool) string {
	var out strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&out, format+"\n", args...) }
	imports, key, check := "createHmac, timingSafeEqual", "secret", checkHMAC
	if asymmetric {
		imports, key, check = "createPublicKey, verify as verifySignature", "publicKey", checkEd25519
	}
	line("import { %s } from \"node:crypto\";\n", imports)
	line("// headers has lower-case names, like req.headers. body is the raw Buffer.")
	line("export function verify(%s, headers, body) {", key)
	line("  const sent = {};")
	for _, h := range signingHeaders(p) {
		line("  %s", readHeader(h))
	}
	if isTimed(p) {
		seconds := "Number(sent.timestamp)"
		if p.Signature.Timestamp == "rfc3339" {
			seconds = "Date.parse(sent.timestamp) / 1000"
		}
		line("  const age = Date.now() / 1000 - %s;", seconds)
		line("  if (!(Math.abs(age) <= 300)) return false;")
	}
	check(p, line)
	return out.String() + "}"
}

func checkEd25519(p *profile.Profile, line func(string, ...any)) {
	line("\n  const raw = Buffer.from(publicKey.replace(\"whpk_\", \"\"), \"base64\");")
	line(`  const jwk = { kty: "OKP", crv: "Ed25519", x: raw.toString("base64url") };`)
	line(`  const key = createPublicKey({ format: "jwk", key: jwk });`)
	before, after, _ := strings.Cut(p.Signature.Content, "{body}")
	parts := []string{"Buffer.from(" + templateLiteral(before, "sent.") + ")", "body"}
	if after != "" {
		parts = append(parts, "Buffer.from("+templateLiteral(after, "sent.")+")")
	}
	line("  const content = Buffer.concat([\n    %s,\n  ]);", strings.Join(parts, ",\n    "))
	line(`  return (sent.signature ?? "").split(" ")`)
	line(`    .filter((text) => text.startsWith("v1a,"))`)
	line(`    .map((text) => Buffer.from(text.slice(4), "base64"))`)
	line("    .some((got) => verifySignature(null, content, key, got));")
}

func checkHMAC(p *profile.Profile, line func(string, ...any)) {
	key := "Buffer.from(secret)"
	if p.Secret.Key != "text" {
		key = fmt.Sprintf("Buffer.from(secret.replace(%q, \"\"), %q)", p.Secret.Prefix, p.Secret.Encoding)
	}
	line("\n  const key = %s;", key)
	line("  const mac = createHmac(\"sha256\", key)")
	before, after, _ := strings.Cut(p.Signature.Content, "{body}")
	for _, part := range []string{templateLiteral(before, "sent."), "body", templateLiteral(after, "sent.")} {
		if part != "``" {
			line("    .update(%s)", part)
		}
	}
	line("    .digest(%q);", p.Signature.Encoding)
	line("  const want = Buffer.from(%s);", templateLiteral(p.Signature.Format, ""))
	offered := `[sent.signature ?? ""]`
	if p.CanOverlap() {
		offered = fmt.Sprintf(`(sent.signature ?? "").split(%q)`, p.Signature.Separator)
	}
	line("  return %s", offered)
	line("    .map((text) => Buffer.from(text))")
	line("    .some((got) => got.length === want.length && timingSafeEqual(got, want));")
}

// readHeader writes the statement that takes a header's placeholders into sent.
func readHeader(h profile.Field) string {
	value := "headers[" + strconv.Quote(strings.ToLower(h.Name)) + "]"
	names := placeholder.FindAllStringSubmatch(h.Template, -1)
	if names[0][0] == h.Template {
		return fmt.Sprintf("sent.%s = %s;", names[0][1], value)
	}
	targets, literals := "", placeholder.Split(h.Template, -1)
	for _, name := range names {
		targets += ", sent." + name[1]
	}
	for i, literal := range literals {
		literals[i] = strings.ReplaceAll(regexp.QuoteMeta(literal), "/", `\/`)
	}
	return fmt.Sprintf("[%s] =\n    /^%s$/.exec(%s) ?? [];", targets, strings.Join(literals, "(.*?)"), value)
}

func templateLiteral(template, object string) string {
	escaped := strings.NewReplacer(`\`, `\\`, "`", "\\`", "$", `\$`).Replace(template)
	return "`" + placeholder.ReplaceAllString(escaped, "$${"+object+"${1}}") + "`"
}
