version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - forbidigo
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
        below-the-job:
          files: ["**/internal/**", "!**/internal/job/**", "!$test"]
          deny:
            - pkg: skyshard/internal/job
              desc: only the programs and activities use a job
        stages:
          files: ["**/internal/job/*/*.go", "!**/internal/job/jobtest/**", "!$test"]
          deny:
            - pkg: skyshard/internal/job$
              desc: a stage is given what it needs, and does not ask the job
            - pkg: skyshard/internal/output/
              desc: a stage knows an output format only by its interface
            - pkg: skyshard/internal/storage/
              desc: a stage knows a store only by its interface
        before-planning:
          files: ["**/internal/job/workdir/**", "**/internal/job/bounds/**", "!$test"]
          deny:
            - pkg: skyshard/internal/job/planning
              desc: a stage knows only those before it
        before-writing:
          files: ["**/internal/job/workdir/**", "**/internal/job/bounds/**", "**/internal/job/planning/**", "!$test"]
          deny:
            - pkg: skyshard/internal/job/write
              desc: a stage knows only those before it
            - pkg: skyshard/internal/job/publish
              desc: a stage knows only those before it
        output-formats:
          files: ["!**/internal/output/**", "!$test"]
          deny:
            - pkg: skyshard/internal/output/textfile
              desc: output formats are reached through output/formats
            - pkg: skyshard/internal/output/parquetfile
              desc: output formats are reached through output/formats
            - pkg: skyshard/internal/output/hats
              desc: output formats are reached through output/formats
        input:
          files: ["**/internal/catalog/**", "!$test"]
          deny:
            - pkg: skyshard/internal/output
              desc: reading input knows nothing of outputs
        foundations:
          files:
            - "**/internal/{checkpoint,checksum,column,coords,fault,filelist,hatsinfo,healpix,idindex,plan,shuffle,sky,storage,where}/**"
            - "!$test"
          deny:
            - pkg: skyshard/internal/catalog
              desc: the foundations know nothing of tables, requests or outputs
            - pkg: skyshard/internal/manifest
              desc: the foundations know nothing of tables, requests or outputs
            - pkg: skyshard/internal/output
              desc: the foundations know nothing of tables, requests or outputs
            - pkg: skyshard/internal/spec
              desc: the foundations know nothing of tables, requests or outputs
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^storage\.(Store\.(Remove|RemoveAll|Rename)|RenameNew)$
          msg: only workdir.Fence deletes or renames, after its ownership check
    errcheck:
      exclude-functions:
        - fmt.Fprintf
        - fmt.Fprintln
  exclusions:
    rules:
      - linters: [forbidigo]
        path: internal/storage/|internal/job/workdir/fence\.go|_test\.go
      # Deferred clean-up of what was only read, or is temporary, has nobody to report to.
      - linters: [errcheck]
        source: 'defer .*(\.Close\(|os\.RemoveAll\()'
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
