version: "2"

run:
  timeout: 30m

linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, misspell, nilerr, nolintlint, rowserrcheck, sqlclosecheck, unconvert, usetesting, wastedassign]
  settings:
    misspell:
      mode: restricted
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports run one way: cmd → app → api, worker → workflows → activities → service → delivery → store → domain.
    depguard:
      rules:
        domain:
          files: ["**/internal/domain/**", "!$test"]
          deny:
            - {pkg: github.com/hookline/hookline, desc: domain imports no other package of ours}
        verify:
          files: ["**/verify/**", "!$test"]
          list-mode: strict
          allow: [$gostd]
        leaves:
          files: ["**/internal/{aside,await,batch,cache,catalog,certs,charset,egress,expr,fair,filter,lanes,metrics,payload,ports,postgres,profile,seal,sqlite,store,throttle,tracing,transform,yamljson}/**", "!$test"]
          list-mode: lax
          allow:
            - github.com/hookline/hookline/internal/cache
            - github.com/hookline/hookline/internal/catalog
            - github.com/hookline/hookline/internal/charset
            - github.com/hookline/hookline/internal/domain
            - github.com/hookline/hookline/internal/expr
            - github.com/hookline/hookline/internal/fair
            - github.com/hookline/hookline/internal/lanes
            - github.com/hookline/hookline/internal/metrics
            - github.com/hookline/hookline/internal/payload
            - github.com/hookline/hookline/internal/postgres
            - github.com/hookline/hookline/internal/seal
            - github.com/hookline/hookline/internal/sqlite
            - github.com/hookline/hookline/internal/yamljson
          deny:
            - {pkg: github.com/hookline/hookline, desc: these packages sit below the service}
            - {pkg: go.temporal.io, desc: these packages know nothing of Temporal}
        snippet:
          files: ["**/internal/snippet/**", "!$test"]
          list-mode: strict
          allow: [$gostd, github.com/hookline/hookline/internal/domain, github.com/hookline/hookline/internal/profile]
        service:
          files: ["**/internal/{delivery,erasure,jobs,mail,rekey,retention,search,service}/**", "!$test"]
          list-mode: lax
          allow: [github.com/hookline/hookline/internal/]
          deny:
            - {pkg: github.com/hookline/hookline, desc: the service sits below its callers}
            - {pkg: go.temporal.io, desc: the service knows nothing of Temporal}
        delivery:
          files: ["**/internal/{delivery,erasure,jobs,mail,rekey,retention,search}/**", "!$test"]
          deny:
            - {pkg: github.com/hookline/hookline/internal/service, desc: the service calls the machinery}
        activities:
          files: ["**/activities/**", "!$test"]
          deny:
            - {pkg: github.com/hookline/hookline/workflows, desc: workflows call activities}
            - {pkg: github.com/hookline/hookline/worker, desc: the worker registers activities}
            - {pkg: github.com/hookline/hookline/api, desc: the API sits beside the worker}
        workflows:
          files: ["**/workflows/**", "!$test"]
          list-mode: lax
          allow: [github.com/hookline/hookline/activities, github.com/hookline/hookline/internal/domain]
          deny:
            - {pkg: github.com/hookline/hookline, desc: workflows decide and wait; activities do the I/O}
        worker:
          files: ["**/worker/**", "!$test"]
          deny:
            - {pkg: github.com/hookline/hookline/api, desc: the API sits beside the worker}
        api:
          files: ["**/api/**", "!$test"]
          deny:
            - {pkg: github.com/hookline/hookline/internal/store, desc: the rules are in the service}
            - {pkg: github.com/hookline/hookline/work, desc: the API never talks to Temporal}
            - {pkg: github.com/hookline/hookline/activities, desc: the API never talks to Temporal}
            - {pkg: go.temporal.io, desc: publishing must work while Temporal is down}
        engine:
          files: ["!**/internal/engine/**"]
          deny:
            - {pkg: go.temporal.io/server, desc: only internal/engine pays for building the server}
        shipped:
          files: ["!$test", "!**/internal/{rig,testkit}/**", "!**/tools/**", "!**/e2e/**"]
          deny:
            - {pkg: github.com/hookline/hookline/internal/rig, desc: test support stays out of the binary}
            - {pkg: github.com/hookline/hookline/internal/testkit, desc: test support stays out of the binary}

formatters:
  enable: [gofmt, gci]
  settings:
    gci:
      sections: [standard, default, localmodule]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
