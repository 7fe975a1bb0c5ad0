"""Small projects for each real build tool, and `--prove` on a change to them."""

import json

from real_builds import ENVIRONMENT, shell

SOUND = """\
#ifdef HAVE_CONFIG_H
#include "config.h"
#endif
struct point { int x; };
int main(void)
{
    struct point p = {0};
#ifdef WIDE
    return p.x;
#endif
    return p.x;
}
"""
WRONG_TYPE = SOUND.replace("return p.x;", "return p * 2;", 1)
HARMLESS = SOUND.replace("return p.x;", "return p.x * 2;", 1)

MAKE = {"Makefile": "ifeq ($(WIDE),yes)\nCFLAGS += -DWIDE\nendif\na: a.o\n"}
CMAKE = {
    "CMakeLists.txt": 'cmake_minimum_required(VERSION 3.16)\nproject(a C)\noption(WIDE "" OFF)\n'
    "configure_file(config.h.in config.h)\nadd_executable(a a.c)\ntarget_compile_definitions(a PRIVATE HAVE_CONFIG_H)\n"
    "target_include_directories(a PRIVATE ${PROJECT_BINARY_DIR})\n",
    "config.h.in": "#cmakedefine WIDE\n",
}
MESON = {
    "meson.build": "project('a', 'c')\nexecutable('a', 'a.c', c_args: get_option('wide') ? ['-DWIDE'] : [])\n",
    "meson_options.txt": "option('wide', type: 'boolean', value: false)\n",
}
AUTOMAKE = {
    "configure.ac": "AC_INIT([a], [1])\nAM_INIT_AUTOMAKE([foreign])\nAC_PROG_CC\nAC_CONFIG_HEADERS([config.h])\n"
    "AC_ARG_ENABLE([wide], [AS_HELP_STRING([--enable-wide], [wide])])\n"
    'if test "$enable_wide" = yes; then AC_DEFINE([WIDE], [1], [Wide]) fi\nAC_CONFIG_FILES([Makefile])\nAC_OUTPUT\n',
    "Makefile.am": "bin_PROGRAMS = a\na_SOURCES = a.c\n",
}
SCRIPT = {
    "configure": "#!/bin/sh\n: >config.h\nfor word; do\n"
    '  case $word in --enable-wide) echo "#define WIDE 1" >config.h ;; esac\n'
    "done\n",
    "Makefile": "CFLAGS = -DHAVE_CONFIG_H\na: a.o\n",
}


def start(repo, files):
    repo.write(files)
    for name, text in files.items():
        if text.startswith("#!"):
            (repo.path / name).chmod(0o755)
    return repo.commit()


def proved(repo, *arguments, env=None):
    """The JSON review of the last commit."""
    arguments = arguments or ("check", "HEAD")
    result = repo.bot(*arguments, "--prove", "--format", "json", env={"PATH": ENVIRONMENT["PATH"], **(env or {})})
    assert result.returncode in (0, 1), result.stderr
    return json.loads(result.stdout)


def alarms(review):
    found = (each for each in review["findings"] if each["severity"] != "note")
    return [f"{each['path']}:{each['line']} {each['severity']} {each['basis']}" for each in found]


def after(repo, files):
    """The alarms for a commit of these files, which is then taken back."""
    repo.commit(files)
    review = proved(repo)
    repo.git("reset", "--quiet", "--hard", "HEAD~")
    return alarms(review)


def pasted(repo, command):
    result = shell(command, repo.path)
    return result.returncode, result.stdout + result.stderr
