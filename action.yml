name: copro-bot
description: Finds the preprocessor configurations that a C or C++ pull request breaks, and ranks those to build.
branding:
  icon: git-branch
  color: orange

inputs:
  token:
    description: The token that comments. A read-only one leaves the review in the job's summary.
    default: ${{ github.token }}
  path:
    description: The folder that the repository was checked out in.
    default: .
  fail-on:
    description: The least severity that fails the step (error, warning or never).
    default: error
  top:
    description: How many configurations go in the comment and the matrix.
    default: "5"
  comment:
    description: Whether to post the comment (true or false).
    default: "true"
  confirm:
    description: Whether to compile each finding and the top configurations (true or false).
    default: "false"
  prove:
    description: Whether to run the project's build files and ask the real tools (true or false). Give that job no write permission.
    default: "false"
  cross:
    description: Whether to install zig, with which prove also checks other platforms (true or false).
    default: "false"
  format:
    description: The report's format (text, markdown, json, sarif or matrix).
    default: text
  output:
    description: A file for the report, which otherwise goes to the log.
    default: ""
  from:
    description: In a workflow_run job, the JSON review to validate and post.
    default: ""

outputs:
  matrix:
    description: The ranked configurations, as JSON for strategy.matrix.
    value: ${{ steps.review.outputs.matrix }}
  count:
    description: How many jobs the matrix has. GitHub refuses a matrix of none.
    value: ${{ steps.review.outputs.count }}

runs:
  using: composite
  steps:
    - id: python
      uses: actions/setup-python@v6
      with:
        python-version: "3.12"
        update-environment: false

    # Without -I, Python would import a pull request's own venv.py or pip.py from the working directory.
    - id: install
      shell: bash
      env:
        PYTHON: ${{ steps.python.outputs.python-path }}
        INPUT_CROSS: ${{ inputs.cross }}
      run: |
        home=$RUNNER_TEMP/copro-bot
        extra=
        [ "$INPUT_CROSS" != true ] || extra='[cross]'
        "$PYTHON" -I -m venv "$home"
        python=$home/bin/python
        [ -e "$python" ] || python=$home/Scripts/python.exe
        "$python" -I -m pip install --quiet --disable-pip-version-check "$GITHUB_ACTION_PATH$extra"
        echo "python=$python" >> "$GITHUB_OUTPUT"

    - id: review
      shell: bash
      env:
        PYTHON: ${{ steps.install.outputs.python }}
        GITHUB_TOKEN: ${{ inputs.token }}
        INPUT_PATH: ${{ inputs.path }}
        INPUT_FAIL_ON: ${{ inputs.fail-on }}
        INPUT_TOP: ${{ inputs.top }}
        INPUT_COMMENT: ${{ inputs.comment }}
        INPUT_CONFIRM: ${{ inputs.confirm }}
        INPUT_PROVE: ${{ inputs.prove }}
        INPUT_FORMAT: ${{ inputs.format }}
        INPUT_OUTPUT: ${{ inputs.output }}
        INPUT_FROM: ${{ inputs.from }}
      run: |
        for switch in "$INPUT_COMMENT" "$INPUT_CONFIRM" "$INPUT_PROVE"; do
          if [ "$switch" != true ] && [ "$switch" != false ]; then
            echo "::error title=copro-bot::The inputs comment, confirm and prove must be true or false."
            exit 2
          fi
        done
        flags=("--fail-on=$INPUT_FAIL_ON" "--top=$INPUT_TOP" "--format=$INPUT_FORMAT")
        [ "$INPUT_COMMENT" = true ] || flags+=(--dry-run)
        [ "$INPUT_CONFIRM" = false ] || flags+=(--confirm)
        [ "$INPUT_PROVE" = false ] || flags+=(--prove)
        [ -z "$INPUT_OUTPUT" ] || flags+=("--output=$INPUT_OUTPUT")
        [ -z "$INPUT_FROM" ] || flags+=("--from=$INPUT_FROM")
        "$PYTHON" -I -m copro_bot -C "$INPUT_PATH" pr "${flags[@]}"
