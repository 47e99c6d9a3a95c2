version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - wastedassign
  settings:
    depguard:
      rules:
        domain:
          files: ["**/internal/**", "!**/internal/embedded/**", "!**/internal/job/jobtest/**"]
          deny:
            - pkg: go.temporal.io
              desc: internal/ is the domain, and knows nothing of Temporal
        server:
          files: ["!**/internal/embedded/**"]
          deny:
            - pkg: go.temporal.io/server
              desc: only internal/embedded links the server
        worker:
          files: ["**/worker/**", "**/service/**", "**/workflows/**", "**/activities/**"]
          deny:
            - pkg: skyshard/internal/embedded
              desc: the worker does not link the server
    errcheck:
      exclude-functions:
        - fmt.Fprintf
        - fmt.Fprintln
  exclusions:
    rules:
      # Deferred clean-up of what was only read, or is temporary, has nobody to report to.
      - linters: [errcheck]
        source: 'defer .*(\.Close\(|os\.RemoveAll\()'
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
