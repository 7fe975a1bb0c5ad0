"""The command of the top configuration, run with the real tool, fails at the commit and builds at its parent."""

import json
import re

import pytest
from real_builds import needs, shell

GOOD = '#include "config.h"\n#if WITH_CACHE\nstatic int hits;\n#endif\nint main(void) {\n    return 0;\n}\n'
CMAKE = {
    "CMakeLists.txt": """
cmake_minimum_required(VERSION 3.16)
project(demo C)
option(DEMO_LEAN "Leave out the cache")
if(NOT DEMO_LEAN)
  set(WITH_CACHE ON)
endif()
configure_file(config.h.in config.h)
add_executable(demo main.c)
target_include_directories(demo PRIVATE ${PROJECT_BINARY_DIR})
""",
    "config.h.in": "#cmakedefine01 WITH_CACHE\n",
}
MESON = {
    "meson.build": """
project('demo', 'c')
configure_file(output: 'config.h', configuration: {'WITH_CACHE': get_option('cache').allowed().to_int()})
executable('demo', 'main.c')
""",
    "meson.options": "option('cache', type: 'feature')\n",
}


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        pytest.param(CMAKE, "cmake -B build -DDEMO_LEAN=ON && cmake --build build", marks=needs("cmake", "make", "cc")),
        pytest.param(MESON, "meson setup build -Dcache=disabled && meson compile -C build", marks=needs("ninja", "cc")),
    ],
    ids=["cmake", "meson"],
)
def test_the_command_shows_the_error(make_repo, files, expected):
    repo = make_repo()
    parent = repo.commit(files | {"main.c": GOOD})
    repo.commit({"main.c": GOOD.replace("return 0", "return hits")})
    review = json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)
    assert [each["severity"] for each in review["findings"]] == ["error"]
    command = review["configurations"][0]["command"]
    assert re.sub(r"/copro-\w+", "", command) == expected
    broken = shell(command, repo.path)
    assert broken.returncode and "hits" in broken.stdout + broken.stderr
    repo.git("checkout", "--quiet", parent)
    assert shell(command, repo.path).returncode == 0
