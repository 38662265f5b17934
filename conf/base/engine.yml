# Every setting is optional. docs/config.md lists them all.
store: .cairnml
timeZone: UTC
