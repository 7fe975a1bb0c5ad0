- id: copro-bot
  name: copro-bot
  description: Finds the preprocessor configurations that a C or C++ commit breaks
  entry: copro-bot check
  language: python
  minimum_pre_commit_version: 3.2.0
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  # The change is read from git. pre-commit's file list leaves out deletions, and is split over several calls.
  pass_filenames: false
  always_run: true
  require_serial: true
  # Warnings and the ranking do not fail the hook, and would otherwise be hidden.
  verbose: true
