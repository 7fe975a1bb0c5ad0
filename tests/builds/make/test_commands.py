"""The command of the top configuration fails at the commit that broke it, and builds at its parent."""

import json
import shutil
import sys

import pytest

pytestmark = pytest.mark.skipif(not (shutil.which("make") and shutil.which("cc")), reason="make and cc build it")

MAIN = """
#ifdef {0}
int cache_size(void);
static int hits;
#endif
int main(void)
{{
#ifdef {0}
    hits = cache_size();
#endif
    return {1};
}}
"""
CACHE = "int cache_size(void) { return 0; }\n"
PLAIN = """
WITH_CACHE = yes
OBJS = main.o
ifeq ($(PORT),)
$(error name a PORT)
else ifeq ($(PORT),linux)
CPPFLAGS += -DON_LINUX
endif
ifeq ($(WITH_CACHE),yes)
CPPFLAGS += -DUSE_CACHE
OBJS += cache.o
endif
app: $(OBJS)
\t$(CC) -o $@ $^
"""
MENU = 'mainmenu "T"\nconfig CACHE\n bool "Cache"\n default y\nconfig LOG\n bool "Log"\n default y\n'
FROM_CONFIG = """
-include .config
objects-y = main.o
objects-$(CONFIG_CACHE) += cache.o
app: $(objects-y)
\t$(CC) -o $@ $^
"""
WITH_TOOL = f"""{FROM_CONFIG}
CPPFLAGS += -include config.h
$(objects-y): config.h
config.h: .config
\t'{sys.executable}' -m genconfig
olddefconfig:
\t'{sys.executable}' -m olddefconfig
"""
WITHOUT_TOOL = FROM_CONFIG + "CPPFLAGS += $(if $(CONFIG_CACHE),-DCONFIG_CACHE) $(if $(CONFIG_LOG),,--log-is-needed)\n"


@pytest.mark.parametrize(
    ("files", "macro", "switch"),
    [
        ({"Makefile": PLAIN}, "USE_CACHE", "make -B PORT=linux WITH_CACHE=no"),
        ({"Makefile": WITH_TOOL, "Kconfig": MENU}, "CONFIG_CACHE", "# CONFIG_CACHE is not set"),
        ({"Makefile": WITHOUT_TOOL, "Kconfig": MENU}, "CONFIG_CACHE", "# CONFIG_CACHE is not set"),
    ],
    ids=["make", "kconfig", "kconfig without its tool"],
)
def test_the_top_command_shows_the_error(repo, tmp_path, files, macro, switch):
    parent = repo.commit({**files, "main.c": MAIN.format(macro, 0), "cache.c": CACHE})
    repo.commit({"main.c": MAIN.format(macro, "hits")})
    command = json.loads(repo.bot("check", "HEAD", "--format", "json").stdout)["configurations"][0]["command"]
    assert switch in command

    broken = repo.clone(tmp_path / "broken").run("sh", "-c", command)
    assert broken.returncode != 0
    assert "hits" in broken.stderr
    before = repo.clone(tmp_path / "before")
    before.git("checkout", "--quiet", parent)
    assert before.run("sh", "-c", command).returncode == 0
    assert (before.path / "app").exists()
