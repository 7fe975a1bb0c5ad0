"""Which builds a project's CI makes, and what the ranking does with them."""

import json
import textwrap

import pytest
from kit import checked, function, under

from copro_bot.builds.feature_model import FeatureModel
from copro_bot.builds.known.ci import KnownBuilds
from copro_bot.builds.known.jobs.expressions import may_hold, substituted
from copro_bot.builds.known.jobs.records import UNKNOWN
from copro_bot.logic.expression import parse_condition
from copro_bot.report.matrix import to_matrix
from copro_bot.settings import Settings
from copro_bot.sources.memory import MemoryTree

CMAKE = """cmake_minimum_required(VERSION 3.16)
project(app C)
add_executable(app a.c)
foreach(name TLS ZIP LOG)
  option(WITH_${name} "" OFF)
  if(WITH_${name})
    target_compile_definitions(app PRIVATE USE_${name})
  endif()
endforeach()
"""
WORKFLOW = ".github/workflows/ci.yml"
TLS, ZIP = "defined(USE_TLS)", "defined(USE_ZIP)"


def workflow(script, head="runs-on: ubuntu-latest", on="push"):
    steps = textwrap.indent(f"{head}\nsteps:\n  - run: |\n{textwrap.indent(script, ' ' * 6)}", " " * 4)
    return {WORKFLOW: f"on: {on}\njobs:\n  build:\n{steps}\n"}


def known(files):
    tree = MemoryTree({"CMakeLists.txt": CMAKE, "a.c": function(), **files})
    model = FeatureModel(tree, Settings())
    return KnownBuilds(tree, Settings(), None, model, model.space())


def job(files, condition=TLS):
    return known(files).job_for([parse_condition(condition)])


@pytest.mark.parametrize(
    "script",
    [
        "cmake -B out -DWITH_TLS=ON\ncmake --build out",
        "cmake -S . -B out -D WITH_TLS:BOOL=1 && ninja -C out",
        'mkdir out; cd out\ncmake -G "Unix Makefiles" .. -DWITH_TLS=yes\nmake -j 4',
        'if [ "$RUNNER_OS" = Linux ]; then MORE=-DWITH_TLS=ON; fi\ncmake . $MORE\nmake',
        '(cd /tmp/lib && cmake . && make)\ncmake "$GITHUB_WORKSPACE" -DWITH_TLS=ON --install-prefix=$(mktemp)\nmake',
        "./ci/build.sh -DWITH_TLS=ON",
    ],
)
def test_a_job_that_passes_the_switch_is_named(script):
    files = workflow(script) | {"ci/build.sh": 'cmake -B out "$@"\ncmake --build out\n'}
    assert (job(files), job(files, ZIP), known(files).jobs_not_understood) == ("ci.yml: build", None, 0)


@pytest.mark.parametrize(
    ("script", "not_understood"),
    [
        ("cmake -B out -DWITH_TLS=OFF\ncmake --build out", 0),
        ("cmake -B out -DWITH_TLS=ON", 0),
        ("echo cmake -DWITH_TLS=ON .\n# make", 0),
        ("cd library\ncmake -B out -DWITH_TLS=ON\ncmake --build out", 1),
        ("cmake -B out -DWITH_TLS=ON $(cat more)\ncmake --build out", 1),
        ('if [ "${{ secrets.KEY }}" = x ]; then cmake . -DWITH_TLS=ON; fi\nmake', 1),
        ("cmake . -DWITH_TLS=ON -DCMAKE_TOOLCHAIN_FILE=chip.cmake\nmake", 1),
        ("cmake . -DWITH_TLS=ON\nif true; then make", 1),
    ],
)
def test_a_job_that_may_build_something_else_is_not_named(script, not_understood):
    files = workflow(script)
    assert (job(files), known(files).jobs_not_understood) == (None, not_understood)


@pytest.mark.parametrize("on", ["schedule", "{push: {tags: [v1]}}", "[workflow_dispatch]"])
def test_a_workflow_that_no_change_starts_does_not_count(on):
    assert job(workflow("cmake . -DWITH_TLS=ON && make", on=on)) is None


def test_a_matrix_is_expanded_with_its_exclusions_and_additions():
    head = """runs-on: ${{ matrix.os }}
strategy:
  matrix:
    os: [ubuntu-24.04, macos-15]
    tls: [on, off]
    exclude: [{os: macos-15, tls: on}]
    include: [{os: macos-15, more: -DWITH_LOG=ON}, {os: windows-2025, more: -DWITH_ZIP=ON}]"""
    files = workflow("cmake . -DWITH_TLS=${{ matrix.tls || 'OFF' }} ${{ matrix.more }}\ncmake --build .", head)
    assert job(files) == "ci.yml: build (ubuntu-24.04, on)"
    assert job(files, "defined(USE_LOG)") == job(files, "defined(__APPLE__)") == "ci.yml: build (macos-15, off)"
    assert job(files, f"{ZIP} && defined(_WIN32)") == "ci.yml: build (windows-2025, -DWITH_ZIP=ON)"
    assert job(files, f"{TLS} && defined(__APPLE__)") is job(files, f"{ZIP} && defined(__linux__)") is None


def test_steps_share_variables_and_may_be_skipped_or_run_in_a_guest():
    steps = """
      - run: echo "MORE=-DWITH_TLS=ON" >> "$GITHUB_ENV"
      - run: echo "MORE=-DWITH_ZIP=ON" >> "$GITHUB_ENV"
        if: runner.os == 'Windows'
      - uses: vmactions/freebsd-vm@v1
        with: {run: cmake . $MORE && make}
"""
    files = {WORKFLOW: f"on: [pull_request]\njobs:\n  bsd:\n    runs-on: ubuntu-latest\n    steps:{steps}"}
    assert (job(files, f"{TLS} && defined(__FreeBSD__)"), job(files, ZIP)) == ("ci.yml: bsd", None)


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("matrix.a.b && 'x' || 'y'", "x"),
        ("matrix.none && 'x' || 'it''s'", "it's"),
        ("contains(matrix['list'], 'TWO') && !startsWith(matrix.a.b, 'z')", "true"),
        ("format('{0}-{1}', matrix.a.b, 2)", "one-2"),
        ("secrets.KEY == 'x'", UNKNOWN),
        ("contains(", UNKNOWN),
    ],
)
def test_expressions(expression, text):
    assert substituted(f"${{{{ {expression} }}}}", {"matrix": {"a": {"b": "one"}, "list": ["two"]}}) == text


def test_a_condition_is_false_only_where_that_is_certain():
    assert may_hold("github.ref == 'main'", {}) and not may_hold("${{ github.ref == 'main' && false }}", {})


def test_a_gitlab_pipeline_with_includes_templates_and_a_matrix():
    pipeline = """
include: [{local: /ci/base.yml}, {remote: "https://example.invalid/more.yml"}]
variables: {ALL: -DWITH_$PART=ON}
parts:
  extends: .build
  parallel: {matrix: [{PART: [TLS, ZIP]}]}
by-hand: {extends: .build, variables: {PART: LOG}, when: manual}
foreign: {extends: .elsewhere}
"""
    base = ".prepare: {script: [cmake . $ALL]}\n.build:\n  script: [!reference [.prepare, script], make]\n"
    files = {".gitlab-ci.yml": pipeline, "ci/base.yml": base}
    assert [job(files, f"defined(USE_{each})") for each in ("TLS", "ZIP", "LOG")] == [
        "parts: [TLS]",
        "parts: [ZIP]",
        None,
    ]
    assert known(files).jobs_not_understood == 1


PRESETS = {
    "CMakePresets.json": json.dumps(
        {
            "include": ["more.json"],
            "configurePresets": [{"name": "full", "inherits": ["a", "b"], "cacheVariables": {"WITH_LOG": True}}],
        }
    ),
    "more.json": json.dumps(
        {
            "configurePresets": [
                {"name": "a", "hidden": True, "cacheVariables": {"WITH_TLS": {"type": "BOOL", "value": "ON"}}},
                {"name": "b", "hidden": True, "cacheVariables": {"WITH_TLS": "OFF", "WITH_ZIP": "ON"}},
            ]
        }
    ),
}


def test_a_job_may_use_a_preset():
    assert job(PRESETS) is None
    assert job(PRESETS | workflow("cmake --preset full\ncmake --build --preset full"), f"{TLS} && {ZIP}")


def test_a_job_may_use_the_projects_other_build_system():
    meson = "project('app', 'c')\nexecutable('app', 'a.c', c_args: get_option('tls').enabled() ? ['-DUSE_TLS'] : [])\n"
    files = {"meson.build": meson, "meson_options.txt": "option('tls', type: 'feature')\n"}
    for script in ("cmake . -DWITH_TLS=ON && make", "meson setup out -Dauto_features=enabled && meson compile -C out"):
        assert (job(files | workflow(script)), job(files | workflow(script), f"!{TLS}")) == ("ci.yml: build", None)


LAUGHS = "a0: &a0 [make, make]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1},' * 9}]\n" for n in range(1, 30))


@pytest.mark.parametrize("path", [WORKFLOW, ".gitlab-ci.yml", "CMakePresets.json"])
@pytest.mark.parametrize(
    "text",
    [
        "",
        "a: [",
        "[" * 5000,
        "on: push\njobs: {a: 1, b: {steps: [2, {run: [3]}], strategy: {matrix: {x: 4}}}}",
        "c: {extends: c, script: {a: b}}",
        '{"include": ["CMakePresets.json"], "configurePresets": [1, {"name": "a", "inherits": "a"}]}',
        LAUGHS + "job: {script: *a29}",
    ],
    ids=range(7),
)
def test_a_damaged_file_gives_no_job(path, text):
    assert job({path: text}) is None


def review_of(statements, more):
    files = {"CMakeLists.txt": CMAKE, **more}
    head = "void f(void);\n"
    return checked(
        {**files, "a.c": head + function(head="int main(void)")},
        {**files, "a.c": head + function(*statements, head="int main(void)")},
    )


@pytest.mark.parametrize(("built", "lacking"), [("TLS", "ZIP"), ("ZIP", "TLS")])
def test_what_ci_lacks_comes_first_and_is_all_that_the_matrix_holds(built, lacking):
    ci = workflow(f"cmake . -DWITH_{built}=ON && make") | {".cirrus.yml": "task: {}"}
    review = review_of([under("USE_TLS", "f();"), under("USE_ZIP", "f(); f();")], ci)
    assert [(each.changes, each.ci_job) for each in review.configurations] == [
        ({f"USE_{lacking}": True}, None),
        ({f"USE_{built}": True}, "ci.yml: build"),
    ]
    assert [each["options"][f"USE_{lacking}"] for each in to_matrix(review)["include"]] == [True]
    line = 6 if lacking == "TLS" else 10
    assert review.notices == (f"No CI job compiles 2 changed lines (a.c:{line}); 1 of 2 jobs was not understood.",)


@pytest.mark.parametrize(("runner", "named"), [("ubuntu-latest", "ci.yml: build"), ("windows-latest", None)])
def test_only_a_job_on_the_same_platform_builds_a_configuration(runner, named):
    ci = workflow("cmake . -DWITH_TLS=ON\ncmake --build .", f"runs-on: {runner}")
    review = review_of([under("USE_TLS", "f();")], ci)
    assert ([each.ci_job for each in review.configurations], review.notices) == ([named], ())


def test_a_damaged_workflow_is_named():
    review = review_of([under("USE_TLS", "f();")], {WORKFLOW: "on: push\njobs: a: b\n"})
    assert review.notices == (f"The CI jobs in {WORKFLOW} were not read: line 2 is not valid YAML.",)


def test_lines_that_need_many_switches_are_built_by_the_preset_that_has_them():
    (only,) = review_of([under(f"{TLS} && {ZIP} && defined(USE_LOG)", "f();")], PRESETS).configurations
    assert (only.name, len(only.switches)) == ("full", 3)
