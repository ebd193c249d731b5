# "goreleaser release --snapshot --clean" builds every file into dist/ and publishes nothing.
version: 2
project_name: hookline

builds:
  - main: ./cmd/hookline
    env: [CGO_ENABLED=0]
    goos: [linux, darwin, windows]
    goarch: [amd64, arm64]
    flags: [-trimpath]
    ldflags: ["-s -w -X github.com/hookline/hookline/internal/app.Version={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"

archives:
  - formats: [tar.gz]
    format_overrides:
      - {goos: windows, formats: [zip]}
    files: [README.md, LICENSE, docs, monitoring]

nfpms:
  - formats: [deb]
    file_name_template: "{{ .ConventionalFileName }}"
    description: |-
      self-hosted service that sends webhooks
      Hookline signs, retries and logs the webhooks that a product sends to its
      customers. It needs no other server.
    homepage: https://github.com/hookline/hookline
    maintainer: The Hookline authors
    license: MIT
    section: web
    priority: optional
    dependencies: [adduser, ca-certificates]
    contents:
      - {src: packaging/hookline.service, dst: /lib/systemd/system/hookline.service, file_info: {mode: 0644}}
      # It may come to hold keys and passwords. systemd reads it as root.
      - {src: packaging/hookline.env, dst: /etc/hookline/hookline.env, type: config, file_info: {mode: 0600}}
      - {src: LICENSE, dst: /usr/share/doc/hookline/copyright, file_info: {mode: 0644}}
      - {src: docs, dst: /usr/share/doc/hookline/docs}
      - {src: monitoring, dst: /usr/share/hookline/monitoring}
    scripts:
      postinstall: packaging/postinst
      preremove: packaging/prerm
      postremove: packaging/postrm

checksum:
  name_template: checksums.txt

release:
  prerelease: auto
  # The workflow tests the files before it makes the release public.
  draft: true
