# The server would otherwise call home for news of releases.
frontend.enableServerVersionCheck:
  - value: false
