"""What `--prove` blames a change for, and what it does not."""

from proving import CMAKE, HARMLESS, MAKE, SOUND, WRONG_TYPE, after, alarms, pasted, proved, start

TWO_FILES = {"Makefile": "OBJECTS = a.o\nifneq ($(LEAN),yes)\nOBJECTS += b.o\nendif\na: $(OBJECTS)\n"}
CALLER = "int helper(void);\nint main(void)\n{\n    return 0;\n}\n"
HELPER = "int helper(void)\n{\n    return 0;\n}\n"


def test_the_default_build_counts_too(repo):
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": SOUND.replace("#endif\n    return p.x", "#endif\n    return p")})
    [finding] = proved(repo)["findings"]
    assert (finding["basis"], finding["command"], finding["when"]) == ("proved", "make -B", "in the default build")


def test_a_base_that_fails_elsewhere_hides_nothing(repo):
    start(repo, {"Makefile": MAKE["Makefile"].replace("a.o", "a.o b.o"), "a.c": SOUND, "b.c": "int b = ;\n"})
    assert after(repo, {"a.c": WRONG_TYPE}) == ["a.c:9 error proved"]
    assert after(repo, {"b.c": "\nint b = ;\n"}) == []


def test_a_mix_of_switches_that_failed_elsewhere_cannot_refuse_a_commit(repo):
    makefile = "ifdef WIDE\nCFLAGS += -DWIDE\nendif\nifdef TALL\nCFLAGS += -DTALL\nendif\na: a.o b.o\n"
    both = "#if defined(WIDE) && defined(TALL)"
    code, other = SOUND.replace("#ifdef WIDE", both), f"{both}\nint b[1];\n#endif\n"
    wrong = code.replace("return p.x", "return p * 2", 1)
    start(repo, {"Makefile": makefile, "a.c": code, "b.c": other})
    assert after(repo, {"a.c": wrong, "b.c": f"{other}int c;\n"}) == ["a.c:9 error proved"]
    repo.commit({"b.c": (other := other.replace("1", "-1"))})
    assert after(repo, {"a.c": wrong, "b.c": f"{other}int c;\n"}) == ["a.c:9 warning perhaps-old"]


def test_a_file_that_failed_before_cannot_refuse_a_commit(repo):
    start(repo, MAKE | {"a.c": "int old = ;\n" + SOUND})
    assert after(repo, {"a.c": "int old = ;\n" + WRONG_TYPE}) == ["a.c:10 warning perhaps-old"]


def test_nor_can_what_the_reading_finds_in_such_a_file(repo):
    code = "#ifdef WIDE\nint width;\n#else\nint old[-1];\n#endif\nint main(void)\n{\n    return 0;\n}\n"
    start(repo, {"Makefile": "ifneq ($(WIDE),no)\nCFLAGS += -DWIDE\nendif\na: a.o\n", "a.c": code})
    assert after(repo, {"a.c": code.replace("return 0", "return width")}) == ["a.c:8 warning perhaps-old"]


def test_nor_can_a_file_that_did_not_link_before(repo):
    user = "int helper(void), other(void);\nint main(void)\n{\n    return other();\n}\n"
    start(repo, TWO_FILES | {"a.c": user, "b.c": HELPER + HELPER.replace("helper", "other")})
    assert after(repo, {"a.c": user.replace("    return", "    helper();\n    return")}) == [
        "a.c:4 warning perhaps-old"
    ]


def test_an_old_error_inside_a_headers_function_hides_nothing(repo):
    first, header = '#include "a.h"\n', "static int old(void) { return gone; }\n"
    start(repo, MAKE | {"a.h": header, "a.c": first + SOUND})
    assert after(repo, {"a.c": first + WRONG_TYPE}) == ["a.c:10 error proved"]
    repo.commit({"a.h": "gone_type old;\n", "a.c": first + SOUND})
    assert after(repo, {"a.c": first + WRONG_TYPE}) == ["a.c:10 warning perhaps-old"]


def test_a_switch_that_no_reader_can_follow_is_found_by_flipping_it(repo):
    script = CMAKE["CMakeLists.txt"].replace(
        'option(WIDE "" OFF)',
        'option(WITH_WIDE "" OFF)\nexecute_process(COMMAND printf ${WITH_WIDE} OUTPUT_VARIABLE WIDE)',
    )
    start(repo, CMAKE | {"CMakeLists.txt": script, "a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    [finding] = proved(repo)["findings"]
    assert finding["basis"] == "proved" and "-DWITH_WIDE=ON" in finding["command"]
    rows = {each["name"]: each for each in proved(repo, "builds")["measured"]}
    assert rows["-DWITH_WIDE=ON"]["macros"] == {"WIDE": True}
    assert {"WIDE"} in [set(each["misread"]) for each in rows.values()]


def test_a_call_into_a_file_that_a_switch_leaves_out(repo):
    start(repo, TWO_FILES | {"a.c": CALLER, "b.c": HELPER})
    assert after(repo, {"a.c": CALLER.replace("return 0", "return helper()")}) == ["a.c:4 error proved"]
    assert after(repo, {"a.c": CALLER.replace("return 0", "if (0) return helper();\n    return 0")}) == []


def test_a_call_into_a_library_that_is_not_linked(repo):
    code = "int zlibCompileFlags(void), getchar(void);\nint main(void)\n{\n    return 0;\n}\n"
    start(repo, MAKE | {"a.c": code})
    assert after(repo, {"a.c": code.replace("return 0", "return zlibCompileFlags()")}) == ["a.c:4 error proved"]
    assert after(repo, {"a.c": code.replace("return 0", "return getchar()")}) == []


def test_a_definition_that_a_macro_makes_is_found(repo):
    start(
        repo,
        {
            "Makefile": "a: a.o b.o\n",
            "a.c": CALLER,
            "b.c": "#define MAKE(x) int help##x(void) { return 0; }\nMAKE(er)\n",
        },
    )
    assert after(repo, {"a.c": CALLER.replace("return 0", "return helper()")}) == []


def test_a_definition_that_goes_or_is_doubled(repo):
    user = CALLER.replace("return 0", "return helper()")
    start(repo, {"Makefile": "a: a.o b.o\n", "a.c": user, "b.c": HELPER + "int other;\n"})
    assert after(repo, {"b.c": "int other;\n"}) == ["a.c:1 error proved"]
    assert after(repo, {"b.c": HELPER}) == []
    assert after(repo, {"Makefile": "a: a.o\n"}) == ["a.c:1 error proved"]
    assert after(repo, {"a.c": user + HELPER}) == ["a.c:6 error proved"]


def test_a_method_whose_file_is_left_out(repo):
    header = "struct Pump { int start(int speed); int stop(); };\n"
    user = '#include "pump.h"\nint main()\n{\n    return Pump().stop();\n}\n'
    files = {"pump.h": header, "a.cpp": user, "Makefile": "a: a.o b.o\n\t$(CXX) -o $@ $^\n"}
    files |= {
        "b.cpp": '#include "pump.h"\nint Pump::stop() { return 0; }\n',
        "c.cpp": '#include "pump.h"\nint Pump::start(int) { return 0; }\n',
    }
    start(repo, files)
    assert after(repo, {"a.cpp": user.replace("stop()", "start(1)")}) == ["a.cpp:4 error proved"]
    assert after(repo, {"a.cpp": user.replace("stop()", "stop() + 1")}) == []


def test_a_changed_header_is_compiled_through_its_includers(repo):
    user = '#include "point.h"\nint main(void)\n{\n#ifdef WIDE\n    return origin + 1;\n#endif\n}\n'
    start(repo, MAKE | {"a.c": user, "point.h": "static int origin;\n"})
    assert after(repo, {"point.h": "static struct { int x; } origin;\n"}) == ["a.c:5 error proved"]
    assert after(repo, {"point.h": None}) == ["a.c:1 error proved"]


def test_a_file_whose_flags_alone_changed(repo):
    files = {
        "Makefile": "CFLAGS = -Wall -Wextra -Werror -Wno-unused-parameter\na: a.o\n",
        "a.c": "int main(int c, char **v) { return c; }\n",
    }
    start(repo, files)
    assert after(repo, {"Makefile": files["Makefile"].replace(" -Wno-unused-parameter", "")}) == ["a.c:1 error proved"]
    assert after(repo, {"Makefile": files["Makefile"].replace("-Wextra", "-Wextra -g")}) == []


def test_a_fragment_that_only_one_switch_includes(repo):
    makefile = "ifdef STRICT\ninclude strict.dev\nendif\na: a.o\n"
    start(repo, {"Makefile": makefile, "strict.dev": "CFLAGS = -Werror\n", "a.c": "int main(void) { int idle; }\n"})
    repo.commit({"strict.dev": "CFLAGS = -Werror -Wall\n"})
    assert [(each["severity"], each["command"]) for each in proved(repo)["findings"]] == [("error", "make -B STRICT=1")]


def test_a_warning_counts_where_only_some_builds_give_it_and_stops_them_under_werror(repo):
    start(repo, MAKE | {"a.c": SOUND})
    compared = "(unsigned)p.x < p.x"
    assert after(repo, {"a.c": SOUND.replace("return p.x", f"return {compared}", 1)}) == ["a.c:9 warning proved"]
    assert after(repo, {"a.c": SOUND.replace("#endif\n    return p.x", f"#endif\n    return {compared}")}) == []
    repo.commit({"Makefile": "CFLAGS = -Wextra -Werror\n" + MAKE["Makefile"]})
    assert after(repo, {"a.c": SOUND.replace("return p.x", f"return {compared}", 1)}) == ["a.c:9 error proved"]


def test_werror_refuses_no_commit_over_a_mix_of_three_switches(repo):
    makefile = (
        "CFLAGS = -Wall -Werror\n" + "".join(f"ifdef {it}\nCFLAGS += -D{it}\nendif\n" for it in "ABC") + "a: a.o\n"
    )
    start(repo, {"Makefile": makefile, "a.c": SOUND})

    def idle(names):
        return {"a.c": f"#if {' && '.join(f'defined({it})' for it in names)}\nstatic int idle;\n#endif\n{SOUND}"}

    assert (after(repo, idle("AB")), after(repo, idle("ABC"))) == (["a.c:2 error proved"], ["a.c:2 warning proved"])


def test_code_that_compiles_only_when_optimised_is_no_fault(repo):
    start(repo, {"Makefile": "CFLAGS = -O2\na: a.o\n", "a.c": SOUND})
    assert after(repo, {"a.c": "#ifndef __OPTIMIZE__\nint slow[-1];\n#endif\n" + SOUND}) == []


def test_a_macro_is_forced_with_the_value_that_the_project_shows(repo):
    code = "#ifdef CELL\nCELL cell;\n#else\nint cell;\n#endif\nint main(void)\n{\n    return cell;\n}\n"
    start(repo, {"Makefile": "# make CPPFLAGS=-DCELL=float\na: a.o\n", "a.c": code})
    repo.commit({"a.c": code.replace("return cell", "return cell % 2")})
    assert [each["command"] for each in proved(repo)["findings"]] == ["make -B CPPFLAGS=-DCELL=float"]


def test_a_library_that_is_not_installed_is_no_fault(repo):
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": SOUND.replace("#ifdef WIDE\n", "#ifdef WIDE\n#include <nosuchkit/api.h>\n")})
    review = proved(repo)
    assert alarms(review) == []
    assert "install what provides it" in review["configurations"][0]["outcome_reason"]


def test_a_build_file_that_stops_by_mistake_and_one_that_refuses_on_purpose(repo):
    start(repo, CMAKE | {"a.c": SOUND})
    script = CMAKE["CMakeLists.txt"] + "if(WIDE)\n{}\nendif()\n".replace("{}", "@")
    assert after(repo, {"CMakeLists.txt": script.replace("@", "target_sources(a PRIVATE)\nno_such_command()")}) == [
        "CMakeLists.txt:10 error proved"
    ]
    assert after(repo, {"CMakeLists.txt": script.replace("@", 'message(FATAL_ERROR "WIDE is gone")')}) == []


def test_passed_means_that_the_changed_lines_were_compiled(repo):
    start(repo, MAKE | {"a.c": SOUND})
    repo.commit({"a.c": HARMLESS})
    assert [(each["command"], each["outcome"]) for each in proved(repo)["configurations"]] == [
        ("make -B WIDE=yes", "passed")
    ]
    text = repo.bot("check", "HEAD", "--prove").stdout
    assert "Passed with the real build: WIDE=yes." in text and "Build first" not in text


def test_a_merge_is_blamed_only_for_what_neither_parent_had(repo):
    start(repo, MAKE | {"a.c": SOUND})
    repo.git("checkout", "--quiet", "-b", "other")
    repo.commit({"a.c": WRONG_TYPE})
    repo.git("checkout", "--quiet", "main")
    repo.commit({"b.c": "int b;\n"})
    repo.git("merge", "--quiet", "--no-commit", "--no-ff", "other")
    assert alarms(proved(repo, "check")) == []


def test_scan_and_history_prove_what_is_there(repo):
    code = "#ifdef WIDE\nint width;\n#endif\nint main(void)\n{\n    return 0;\n}\n"
    start(repo, MAKE | {"a.c": code})
    broken = repo.commit({"a.c": code.replace("return 0", "return width")})
    assert alarms(proved(repo, "scan")) == ["a.c:6 error proved"]
    [finding] = proved(repo, "history")["findings"]
    assert (finding["basis"], finding["introduced"], finding["command"]) == ("proved", broken, "make -B")


def test_a_scan_says_what_the_real_build_had_no_time_for(repo):
    code = "#ifndef WIDE\nint width;\n#endif\nint main(void)\n{\n    return width;\n}\n"
    makefile = "ifdef WIDE\nCFLAGS += -DWIDE\n$(shell sleep $(PAUSE))\nendif\na: a.o\n"
    start(repo, {"Makefile": makefile, "a.c": code})
    late = proved(repo, "scan", "--time-budget", "8", env={"PAUSE": "600"})
    assert alarms(late) == ["a.c:6 error reachable"] and "did not try 1 of the findings" in " ".join(late["notices"])
    assert proved(repo, "scan", env={"PAUSE": "0"})["notices"] == []


def test_advice_is_shown_only_if_the_real_build_takes_it(repo):
    code = "#ifdef WIDE\nint width;\n#endif\nint main(void)\n{\n    int n = 0;\n    return n;\n}\n"
    start(repo, MAKE | {"a.c": code})
    repo.commit({"a.c": code.replace("    return", "    n = width;\n    return")})
    assert proved(repo)["findings"][0]["guard"]["directive"] == "#ifdef WIDE"
    repo.commit({"a.c": code.replace("    return", "    n = width;\n    n = (struct { int x; }){n};\n    return")})
    repo.git("reset", "--quiet", "--soft", "HEAD~2")
    assert not any("guard" in each for each in proved(repo, "check")["findings"])


def test_a_project_that_is_too_old_for_this_cmake_is_still_configured(repo):
    start(repo, CMAKE | {"CMakeLists.txt": CMAKE["CMakeLists.txt"].replace("3.16", "2.8"), "a.c": SOUND})
    repo.commit({"a.c": WRONG_TYPE})
    [finding] = proved(repo)["findings"]
    status, said = pasted(repo, finding["command"])
    assert finding["basis"] == "proved" and status and "a.c:9" in said
