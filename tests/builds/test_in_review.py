"""What knowing the build does for a review. Real make is the oracle."""

import json

import pytest
from kit import checked, function, scanned, split, under

MAKEFILE = """\
WITH_TLS ?= yes
WITH_PROXY ?= no
OBJECTS = main.o
ifeq ($(WITH_TLS),yes)
DEFINES += -DUSE_TLS -DUSE_CERTS
OBJECTS += tls.o
endif
ifeq ($(WITH_PROXY),yes)
DEFINES += -DUSE_PROXY
endif
app: $(OBJECTS)
\t$(CC) -o $@ $(OBJECTS)
%.o: %.c
\t$(CC) $(CPPFLAGS) $(DEFINES) -c -o $@ $<
"""
HEAD = under("USE_TLS", "int depth;") + "int handshake(void);\n"


def project(*statements, makefile=MAKEFILE, **more):
    main = HEAD + function(*statements, head="int main(void)")
    files = {"Makefile": makefile, "main.c": main, "tls.c": function(head="int handshake(void)")}
    return files | {name.replace("_", "."): text for name, text in more.items()}


def report(repo, *flags):
    return json.loads(repo.bot("check", "HEAD", "--format", "json", *flags).stdout)


def builds(repo, command, revision, folder):
    clone = repo.clone(folder)
    clone.git("checkout", "--quiet", revision)
    return clone.run("sh", "-c", command)


def test_the_top_command_fails_at_the_commit_and_builds_at_its_parent(repo, tmp_path):
    before = repo.commit(project())
    after = repo.commit(project(under("USE_PROXY", "depth++;")))
    review = report(repo)
    (finding,), top = review["findings"], review["configurations"][0]
    assert (finding["severity"], finding["basis"]) == ("error", "reachable")
    assert finding["when"] == "WITH_PROXY=yes && WITH_TLS=no"
    assert finding["witness"] == top["options"] == {"USE_PROXY": True, "USE_TLS": False}
    assert (top["base"], top["command"]) == ("default", finding["command"])
    assert "depth" in builds(repo, top["command"], after, tmp_path / "after").stderr
    assert builds(repo, top["command"], before, tmp_path / "before").returncode == 0


def test_the_matrix_offers_no_flags_that_the_build_would_overrule(repo):
    repo.commit(project())
    repo.commit(project("depth++;"))
    job = json.loads(repo.bot("check", "HEAD", "--format", "matrix").stdout)["include"][0]
    assert (job["cflags"], job["command"]) == ("", "make -B WITH_TLS=no")


def test_a_macro_that_no_build_sets_is_passed_by_hand(repo, tmp_path):
    repo.commit(project())
    after = repo.commit(project(under("TRACE", "depth++;")))
    command = report(repo)["findings"][0]["command"]
    assert "depth" in builds(repo, command, after, tmp_path / "after").stderr


def test_no_command_is_given_for_another_platform(repo):
    repo.commit(project())
    repo.commit(project(under("_WIN32", "depth++;")))
    assert [each["command"] for each in report(repo)["findings"]] == [None]


def test_macros_that_one_switch_sets_go_together():
    assert not checked(project(), project(under("USE_CERTS", "depth++;"))).findings


def test_a_combination_that_the_build_refuses_is_not_reported():
    strict = MAKEFILE + "ifeq ($(WITH_PROXY) $(WITH_TLS),yes no)\n$(error the proxy needs TLS)\nendif\n"
    before, after = project(makefile=strict), project(under("USE_PROXY", "depth++;"), makefile=strict)
    assert not checked(before, after).findings


@pytest.mark.parametrize("others", [{}, {"mock_c": function(head="int handshake(void)")}])
def test_a_file_that_is_not_linked_defines_nothing(others):
    (finding,) = checked(project(**others), project("handshake();", **others)).findings
    assert (finding.rule, finding.severity, finding.when) == ("undefined", "error", "WITH_TLS=no")


def test_a_file_of_two_programs_is_read_with_the_flags_of_each():
    files = split("""
        --- Makefile
        all: server client
        server: server.c shared.c
        \t$(CC) -DIN_SERVER -o $@ server.c shared.c
        client: client.c shared.c
        \t$(CC) -o $@ client.c shared.c
        --- api.h
        #ifdef IN_SERVER
        extern int sessions;
        #endif
        --- server.c
        #include "api.h"
        int sessions;
        int main(void) { return sessions; }
        --- client.c
        int main(void) { return 0; }
        --- shared.c
        #include "api.h"
        int count(void) { return sessions; }
    """)
    assert [(each.path, each.condition) for each in scanned(files).findings] == [("shared.c", "!defined(IN_SERVER)")]


def test_a_commit_of_only_a_build_file_is_reviewed_in_the_hook(repo):
    strict = MAKEFILE + "ifeq ($(WITH_PROXY) $(WITH_TLS),yes no)\n$(error the proxy needs TLS)\nendif\n"
    repo.commit(project(under("USE_PROXY", "depth++;"), makefile=strict))
    repo.stage({"Makefile": strict + "# A remark.\n"})
    assert repo.bot("check").returncode == 0
    repo.stage({"Makefile": MAKEFILE})
    result = repo.bot("check")
    assert result.returncode == 1 and "`depth`" in result.stdout


def test_a_file_that_is_now_built_less_often_is_missed_by_its_callers():
    always = MAKEFILE.replace("OBJECTS += tls.o\n", "").replace("= main.o", "= main.o tls.o")
    review = checked(project("handshake();", makefile=always), project("handshake();"))
    assert [(each.rule, each.path) for each in review.findings] == [("undefined", "main.c")]


def test_renaming_a_switch_makes_no_old_fault_new():
    renamed = MAKEFILE.replace("WITH_TLS", "SECURE")
    assert not checked(project("depth++;"), project("depth++;", makefile=renamed)).findings


def test_a_port_to_another_system_makes_only_its_own_faults_new():
    def ported(systems):
        script = f'project(p C)\nif(CMAKE_SYSTEM_NAME MATCHES "{systems}")\nadd_executable(p a.c b.c)\nendif()\n'
        own = under("__linux__", "int queue;") + under("A", "int x;") + function("queue++;", "x++;")
        return {"CMakeLists.txt": script, "a.c": HEAD + function("depth++;", head="int main(void)"), "b.c": own}

    review = checked(ported("Linux"), ported("Linux|FreeBSD"))
    assert [each.entity.name for each in review.findings] == ["queue"]


def test_a_header_that_a_further_system_now_finds_takes_no_name_away():
    def ported(systems, statement=""):
        flags = "target_include_directories(p PRIVATE unix)\ntarget_compile_definitions(p PRIVATE PORTED)"
        script = f'project(p C)\nadd_library(p a.c)\nif(CMAKE_SYSTEM_NAME MATCHES "{systems}")\n{flags}\nendif()\n'
        source = '#include "port/cc.h"\n' + function(under("FILTER", "filter_hook();"), statement)
        return {"CMakeLists.txt": script, "a.c": source, "unix/port/cc.h": "int u;\n", "dos/port/cc.h": "int d;\n"}

    assert not checked(ported("Linux"), ported("Linux|FreeBSD", "return 1;")).findings


def test_changed_lines_that_the_build_rules_out_are_not_passed_over_in_silence():
    refusing = "ifeq ($(WITH_PROXY),yes)\n$(error no proxy yet)\nendif\n" + MAKEFILE

    def notices(makefile):
        before, after = (project(under("USE_PROXY", each), makefile=makefile) for each in ("depth++;", "depth--;"))
        return checked(before, after).notices

    [notice] = notices(refusing)
    assert notice.startswith("Not checked: 1 changed line, from main.c:")
    assert notices(MAKEFILE) == ()


def test_a_new_sanity_check_is_not_counted_as_unchecked():
    assert checked(project(), project(under("USE_PROXY", "#error no proxy yet"))).notices == ()


@pytest.mark.parametrize(("before", "count"), [("__linux__", 0), ("_WIN32", 1)])
def test_a_fault_that_spreads_is_new_unless_the_usual_platform_had_it(before, count):
    old, new = (HEAD + function(under(each, "depth++;")) for each in (before, "__linux__ || _WIN32"))
    assert len(checked(old, new).findings) == count


def test_what_was_not_followed_in_a_build_file_is_said_only_when_one_changes():
    script = "AC_INIT([p], [1])\nVENDOR_SETUP([x])\nAC_OUTPUT\n"
    before = {"configure.ac": script, "a.c": function()}
    assert not checked(before, before | {"a.c": function("f();")}).skipped
    for review in (scanned(before), checked(before, before | {"configure.ac": f"# p\n{script}"})):
        assert [each.path for each in review.skipped] == ["configure.ac"]


@pytest.mark.parametrize("tie", ["depends on A", "select A"])
def test_loosening_kconfig_is_reviewed(tie):
    menu = 'mainmenu "p"\nconfig A\n\tbool "a"\nconfig B\n\tbool "b"\n'
    code = {"Makefile": "obj-$(CONFIG_B) += x.o\n", "x.c": under("CONFIG_A", "int v;") + function("v++;")}
    tied, loose = code | {"Kconfig": f"{menu}\t{tie}\n"}, code | {"Kconfig": menu}
    assert [each.entity.name for each in checked(tied, loose).findings] == ["v"]
    assert not checked(loose, tied).findings


def test_settings_name_a_build_and_its_switches(repo, tmp_path):
    script = 'case " $* " in *" no tls "*) ;; *) flags=-DUSE_TLS ;; esac\ncc $flags main.c\n'
    settings = '[builds.default]\ncommand = "sh build.sh"\n[switches]\n"no tls" = { USE_TLS = false }\n'
    own = {"build.sh": script, ".copro.toml": settings}
    before = repo.commit(own | {"main.c": project()["main.c"]})
    after = repo.commit({"main.c": project("depth++;")["main.c"]})
    command = report(repo)["configurations"][0]["command"]
    assert command == "sh build.sh 'no tls'"
    assert "depth" in builds(repo, command, after, tmp_path / "after").stderr
    assert builds(repo, command, before, tmp_path / "before").returncode == 0


def test_builds_lists_what_was_understood(repo):
    repo.commit(project())
    cold, warm = (repo.bot("builds", "--format", "json").stdout for _ in range(2))
    assert cold == warm
    (build,) = json.loads(warm)["builds"]
    tls = next(each for each in build["switches"] if each["name"] == "WITH_TLS")
    assert (tls["macros"], tls["files"]) == (["USE_CERTS", "USE_TLS"], ["tls.c"])
    assert "WITH_TLS=no" in repo.bot("builds").stdout
    refused = repo.bot("builds", "--build", "other")
    assert refused.returncode == 2 and "no build named other" in refused.stderr


@pytest.mark.parametrize("test", ["SSL_VERSION_NUMBER < 0x30000", "defined(SSL_NO_PSK)", "!defined(SSL_MODE_ASYNC)"])
def test_a_librarys_macro_is_no_switch(repo, test):
    def calling(*statements):
        return project(*statements, tls_c="#include <ssl.h>\n") | {
            "main.c": "#include <ssl.h>\n" + project(*statements)["main.c"]
        }

    repo.commit(calling())
    repo.commit(calling(under(test, "depth++;")))
    (finding,) = report(repo)["findings"]
    assert (finding["severity"], finding["basis"], finding["command"]) == ("warning", "unusual-machine", None)


def test_a_file_goes_with_its_switch_though_the_code_gives_the_macro_a_default():
    makefile = MAKEFILE.replace("-DUSE_PROXY\n", "-DUSE_PROXY\nOBJECTS += proxy.o\n")
    default = under("!defined(USE_PROXY)", "#define USE_PROXY 0")
    proxy = default + "#if USE_PROXY\nint hops;\n#endif\n" + function("hops++;")
    assert not scanned(project(makefile=makefile, proxy_c=proxy)).findings


def test_a_macro_that_only_another_build_system_sets_gives_no_error():
    configure = "AC_INIT([p],[1])\nAC_CONFIG_HEADERS([config.h])\nAC_DEFINE([USE_A],[1],[a])\nAC_OUTPUT\n"
    files = {"configure.ac": configure, "Makefile.am": "bin_PROGRAMS = p\np_SOURCES = a.c\n"}
    code = {"a.c": under("!defined(ON_PHONE)", "int depth;") + function("depth++;")}
    assert [each.severity for each in scanned(files | code).findings] == ["error"]
    other = {"config.h.cmake.in": "#cmakedefine ON_PHONE\n"}
    assert [each.severity for each in scanned(files | code | other).findings] == ["warning"]


def test_a_first_build_file_makes_no_old_fault_new():
    files = project("handshake();")
    assert not checked({path: text for path, text in files.items() if path != "Makefile"}, files).findings


def test_an_unlisted_file_is_not_held_to_the_macro_of_another_program():
    def severities(flag):
        makefile = f"all: app unit\napp: main.c\n\t$(CC) -o $@ main.c\nunit: unit.c\n\t$(CC) {flag} -o $@ unit.c\n"
        mains = dict.fromkeys(("main.c", "unit.c"), function(head="int main(void)"))
        other = {"a.h": under("!defined(IN_UNIT)", "extern int n;"), "other.c": '#include "a.h"\n' + function("n++;")}
        return [each.severity for each in scanned({"Makefile": makefile, **mains, **other}).findings]

    assert (severities("-DIN_UNIT"), severities("")) == (["note"], ["warning"])


@pytest.mark.parametrize(("linked", "count"), [("own", 0), ("other", 1)])
def test_a_switch_may_give_a_macro_a_named_constant(linked, count):
    makefile = (
        "SOCKETS ?= own\nifeq ($(SOCKETS),own)\nCFLAGS += -DSOCKETS=OWN\nelse\nCFLAGS += -DSOCKETS=OTHER\nendif\n"
    )
    makefile += f"ifeq ($(SOCKETS),{linked})\nMORE = parse.o\nendif\napp: main.o $(MORE)\n\t$(CC) -o $@ $^\n"
    source = "#define OWN 1\n#define OTHER 2\nint parse(void);" + function(under("SOCKETS == OWN", "parse();"))
    files = {"Makefile": makefile, "main.c": source, "parse.c": function(head="int parse(void)")}
    assert len(scanned(files).findings) == count


@pytest.mark.parametrize(("link", "count"), [("@", 0), ("if(CODEC)\n@\nendif()", 1)])
def test_a_library_that_is_linked_though_not_built_is_an_installed_one(link, count):
    lists = 'project(app C)\noption(CODEC "own" ON)\nif(CODEC)\nadd_library(codec codec.c)\nendif()\n'
    lists += "add_executable(app main.c)\n" + link.replace("@", "target_link_libraries(app codec)") + "\n"
    files = {"main.c": "int pack(void);" + function("pack();"), "codec.c": function(head="int pack(void)")}
    assert len(scanned({"CMakeLists.txt": lists, **files}).findings) == count


def test_dropping_a_switch_makes_no_old_fault_new():
    rule = "app: main.o $(MORE)\n\t$(CC) -o $@ $^\n"
    optional = "JSON ?= yes\nifeq ($(JSON),yes)\nCFLAGS += -DJSON\nMORE = json.o\nendif\n"
    files = {"main.c": "int m;\n", "json.c": under("A", "int depth;") + function("depth++;")}
    assert len(scanned({"Makefile": optional + rule, **files}).findings) == 1
    assert not checked({"Makefile": optional + rule, **files}, {"Makefile": f"MORE = json.o\n{rule}", **files}).findings


def test_when_leaves_out_the_exception_that_another_platform_makes():
    makefile = "TLS ?= yes\nifeq ($(TLS),yes)\nCFLAGS += -DUSE_TLS\nendif\napp: main.o\n\t$(CC) -o $@ $^\n"
    source = under("defined(USE_TLS) || defined(_AIX)", "int depth;") + function("depth++;")
    [finding] = scanned({"Makefile": makefile, "main.c": source}).findings
    assert (finding.when, finding.condition) == ("TLS=no", "!defined(USE_TLS) && !defined(_AIX)")
