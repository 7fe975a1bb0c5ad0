"""Kinds of false alarm that whole projects bring out. Each has a near twin that is a true error."""

import pytest
from kit import checked, files, function, scanned, under

MENU = 'mainmenu "m"\n' + "".join(f'config {name}\n\tbool "x"\n' for name in ["A", "B", *(f"N{n}" for n in range(50))])
MANY = [f"x{number}" for number in range(9)]


def errors(sources):
    return sorted(each.entity.name for each in scanned(sources).findings if each.severity == "error")


def guarded(names, condition):
    return under(f"!({condition})", f"int {', '.join(names)};") + function(*(f"{name}++;" for name in names))


def header_with_types(option):
    types = "".join(f"typedef int t{number};\n" for number in range(12))
    return files(a_h=f"#ifndef {option}\n{types}#endif\nint other;\n", a_c='#include "a.h"\nt1 x;\n')


def calling(option):
    return {"a.c": under(option, "#include <loop.h>") + function(under("LOOP", "loop_run();"))}


def in_head(head):
    return {"a.c": under("A", function("(void)context;", head=head))}


def value_macro(use):
    return {"a.c": "#include <device.h>" + under("DEV_RESET", "int x;") + function("x++;", under("DEV_RESET", use))}


def archive(call):
    return {
        "Kconfig": MENU,
        "Makefile": "lib-y += entry.o main.o\nlib-$(CONFIG_A) += unzip.o\n",
        "a.h": "int entry(void);\nint unzip(void);\n",
        "unzip.c": '#include "a.h"' + function(head="int unzip(void)"),
        "entry.c": '#include "a.h"' + function("unzip();", head="int entry(void)"),
        "main.c": '#include "a.h"' + function(call),
    }


def listed(objects):
    source = under("CONFIG_A", "int x;") + function("x++;")
    return {"Kconfig": MENU, "Makefile": f"obj-y += {objects}\n", "a.c": source, "b.c": "int y;\n"}


def feature_user(path):
    return {"api.h": under("DHCP", "int dhcp_start(void);"), path: '#include "api.h"' + function("dhcp_start();")}


def hook_user(path):
    return {
        "api.h": under("defined(HOOKS) && !defined(BARE)", "int hook(void);"),
        path: '#include "api.h"' + function("hook();"),
    }


def named_by(text):
    return {"arch.h": text, "simd.c": function(under("A", "helper_call();")), "a.c": '#include "arch.h"\n'}


def programs(first, second):
    return {"a.c": "".join(under(each, function(head="int main(void)")) for each in (first, second))}


def called_member(include):
    use = under("B", "return s->HIDDEN(1);")
    return {"a.c": f"{include}\nstruct s {{ int hidden_1; }};" + function(use, head="int f(struct s *s)")}


def standing_in(include):
    choice = under("ON_HOST", '#include "host.h"', include)
    return {"host.h": "static int port;\n", "a.c": choice + function(under("B", "port++;"))}


def two_processors(flags):
    environments = (
        "[env:big]\nplatform = ststm32\nboard = genericSTM32F103RC\n[env:small]\nplatform = atmelavr\nboard = uno\n"
    )
    code = under("!defined(SMALL)", "int ram;") + function("ram++;")
    return {"platformio.ini": f"{environments}build_flags = {flags}\n", "src/a.c": code}


def with_member(expression):
    types = "typedef union { int n; } data;\n"
    types += f"struct s {{ data PRIVATE(user); {under('A', 'struct t { int m; } PRIVATE(more);')} data plain; }};"
    return {
        "a.c": types + function(under("B", f"return {expression}.n + {expression}.none;"), head="int f(struct s *s)")
    }


def built_test(guard):
    options = "#define READ\n#define WRITE\n//#define TRACE\n"
    return {
        "Makefile": "all: t\nt: tests/t.o\n\t$(CC) -o $@ tests/t.o\n",
        "config.h": options,
        "api.h": '#include "config.h"' + under(guard, "int codec_open(void);"),
        "tests/t.c": '#include "../api.h"' + function("codec_open();", head="int main(void)"),
    }


def indented(guard):
    body = "    int lock(void)\n    {\n        return 0;\n    }"
    return {
        "api.h": "int lock(void);\n",
        "a.c": '#include "api.h"' + function("lock();"),
        "one.c": under("A", function(head="int lock(void)")),
        "two.c": under(guard, body),
    }


TWINS = {
    "a test without all that it is about": (
        built_test("defined(READ) || defined(WRITE)"),
        built_test("READ"),
        "codec_open",
    ),
    "a definition that is indented": (indented("!defined(A)"), indented("!defined(A) && defined(B)"), "lock"),
    "a switch that takes a header's types": (header_with_types("LIST_SYMBOLS"), header_with_types("NO_TYPES"), "t1"),
    "a library that the machine has": (calling("HAVE_LOOP_H"), calling("WITH_LOOP"), "loop_run"),
    "a function whose head is a macro": (in_head("static HANDLER(on_open)"), in_head("int on_open(void)"), "context"),
    "a macro that the code uses as a number": (value_macro("x = DEV_RESET;"), value_macro("x = 1;"), "x"),
    "an archive member that nothing calls": (archive(under("CONFIG_A", "entry();")), archive("entry();"), "unzip"),
    "a file that Kbuild never names": (listed("b.o"), listed("a.o b.o"), "x"),
    "a test of a feature that is off": (feature_user("tests/t.c"), feature_user("t.c"), "dhcp_start"),
    "a source that a header names": (named_by('#define CODE "simd.c"\n'), named_by("\n"), "helper_call"),
    "programs for two probes": (
        programs("HAVE_A", "defined(HAVE_B) || defined(HAVE_C)"),
        programs("HAVE_A", "defined(HAVE_B) || defined(C)"),
        "main",
    ),
    "a member by way of an unknown macro": (with_member("s->PRIVATE(user)"), with_member("s->plain"), "none"),
    "a member that a library's macro spells": (called_member("#include <vault.h>"), called_member(""), "HIDDEN"),
    "a variable of a stand-in for a library": (standing_in("#include <sdk.h>"), standing_in(""), "port"),
    "a macro of another processor's builds": (two_processors("-DSMALL"), two_processors(""), "ram"),
    "a mix that breaks much else": (
        {"a.c": guarded(MANY, "defined(A) && defined(B)")},
        {"a.c": guarded(MANY[:1], "defined(A) && defined(B)")},
        "x0",
    ),
    "functions whose heads one macro makes": (
        {"a.c": function(head="TEST(one)") + under("A", function(head="TEST(two)"))},
        {"a.c": function() + under("A", function())},
        "f",
    ),
    "a test that the library's defaults do not build": (hook_user("tests/t.c"), hook_user("t.c"), "hook"),
    "a type that a macro makes": (
        {"a.c": function(under("A", "LIST_OF(item) *list = 0; list++;"))},
        {"a.c": function(under("A", "list++;"))},
        "list",
    ),
}


@pytest.mark.parametrize("kind", TWINS)
def test_it_is_no_error_but_its_twin_is(kind):
    harmless, broken, name = TWINS[kind]
    assert (errors(harmless), errors(broken)) == ([], [name])


def test_settings_that_get_their_defaults_together():
    defaults = "#if !defined(EVENTS) && !defined(CALLS)\n#define EVENTS 0\n#define CALLS 1\n#else\n"
    defaults += "#ifndef EVENTS\n#define EVENTS 0\n#endif\n#ifndef CALLS\n#define CALLS 0\n#endif\n#endif"
    source = defaults + under("!EVENTS && !CALLS", "#error one") + under("A", "int x;") + function("x++;")
    assert [each.witness for each in scanned({"a.c": source}).findings] == [{"A": False}]


def test_a_witness_does_not_force_a_switch_that_follows_its_default():
    defaults = "#ifndef BARE\n#define BARE 0\n#endif\n#ifndef TIMERS\n#define TIMERS !BARE\n#endif"
    source = defaults + under("A", "int x;") + function(under("(TIMERS)", "x++;"))
    review = scanned({"a.c": source})
    assert review.findings[0].witness == review.configurations[0].options == {"A": False, "BARE": 0}


def test_attribute_macros_in_a_head_cost_no_function():
    head = "static int __section(.init.text) __cold notrace probe(int n)"
    review = scanned({"a.c": function(under("A", "int x = n;"), "x++;", head=head) + "void *p = probe;\n"})
    assert (review.skipped, [each.within for each in review.findings if each.rule == "undeclared"]) == ((), ["probe"])


def test_a_header_in_a_flat_folder_does_not_include_itself():
    sources = files(io_h="#include <generic/io.h>" + under("A", "int x;"), a_c='#include "io.h"' + function("x++;"))
    assert (errors(sources), scanned(sources).skipped) == (["x"], ())


def test_a_kernel_has_no_configure_script_and_searches_its_own_headers_first():
    sources = {
        "Kconfig": MENU,
        "Makefile": "obj-y += a.o\n",
        "include/linux/kconfig.h": "#ifndef HAVE_ARCH_STOP\nvoid stop(void);\n#endif\n#define min(a, b) checked(a\n",
        "include/uapi/linux/types.h": "#include <linux/int.h>\n",
        "include/uapi/linux/int.h": "\n",
        "include/linux/int.h": under("CONFIG_A", "int x;"),
        "a.c": "#include <uapi/linux/types.h>" + function("stop();", "return min(x, 2);"),
    }
    review = scanned(sources)
    assert [(each.entity.name, each.condition) for each in review.findings] == [("x", "!defined(CONFIG_A)")]
    assert not review.skipped


def test_a_local_label_is_not_the_variable_of_another_configuration():
    here = under(
        "A", "#define HERE ({ long here = 0; here; })", "#define HERE ({ __label__ here; here: (long)&&here; })"
    )
    assert errors({"a.c": here + function(under("B", "int x;"), "x = 1 && HERE;")}) == ["x"]


def test_a_label_is_seen_under_a_head_that_was_not_understood():
    head = "static int done;\nENTRY(load, int, n, char *, p);"
    body = function(under("A", "goto out;\ngoto lost;"), "out:", under("B", "lost:"), head="")
    assert "out" not in errors({"a.c": head + body})


def test_a_macro_chooses_the_tag_of_a_member():
    types = "struct plain { int owner; }; struct strict { int waiters; };"
    types += under("A", "#define BASE strict", "#define BASE plain") + "struct lock { struct BASE base; } lock;"
    assert errors({"a.c": types + function(under("A", "lock.base.waiters++;", "lock.base.owner++;"))}) == []
    assert errors({"a.c": types + function("lock.base.owner++;")}) == ["owner"]


def test_code_for_a_processor_whose_headers_were_not_read_is_a_note():
    use = "struct info { int code; } info;" + function(
        under("__ia64__", "info.extra++;"), under("CONFIG_A", "info.b++;")
    )
    sources = {"Kconfig": MENU + 'source "arch/$(SRCARCH)/Kconfig"\n', "Makefile": "obj-y += a.o\n", "a.c": use}
    sources |= {f"arch/{name}/Kconfig": f"config {name.upper()}\n\tdef_bool y\n" for name in ("x86", "ia64")}
    assert {each.entity.name: each.severity for each in scanned(sources).findings} == {"extra": "note", "b": "error"}


def test_a_tracepoint_declares_all_its_functions():
    header = "#define __DECLARE_TRACE(name, proto, args) long and costly\n"
    stub = under("CONFIG_A", "__DECLARE_TRACE(wake, int n, n)", "#define trace_wake_rcuidle(n)")
    sources = {"Kconfig": MENU, "Makefile": "obj-y += a.o\n", "include/linux/kconfig.h": header}
    assert errors(sources | {"a.c": stub + function("trace_wake_rcuidle(1);", "trace_wake(1);")}) == ["trace_wake"]


def test_a_configuration_that_another_user_of_the_same_macro_already_broke():
    header = {"h.h": under("!defined(TINY)", "int hash_64(void);") + "#define HASH() hash_64()\n"}

    def severities(other):
        files = header | {"b.c": '#include "h.h"\n' + function(other, head="int g(void)")}
        before, after = (files | {"a.c": '#include "h.h"\n' + function(call)} for call in ("", "HASH();"))
        return [each.severity for each in checked(before, after).findings]

    assert (severities("HASH();"), severities("")) == (["note"], ["error"])


def test_a_function_with_a_long_head_does_not_lend_its_name_to_an_old_fault():
    parameters = f",\n{' ' * 120}".join(f"int p{number}" for number in range(5))
    table = under("A", "int x;") + "int *table[] = { &x };\n"
    before = function(head=f"int first({parameters})") + table
    assert [each.within for each in scanned(before).findings if each.rule == "undeclared"] == ["table"]


def test_attribute_macros_in_a_head_that_an_arm_begins():
    second = "return open_with(0);\n}\nALLOCATES handle API open_with(int pool)\n{\nint size = pool;"
    source = "typedef int handle;\nhandle open_with(int);\nALLOCATES handle API open_plain(void)\n{"
    assert not scanned(source + under("POOLS", second, "int size = 0;") + "return size;\n}\n").skipped


@pytest.mark.parametrize(("head", "found"), [("IF_WIDE\n", []), ("DWORD ", ["size"]), ("long\n", ["size"])])
def test_an_unknown_macro_above_an_assignment_declares_nothing(head, found):
    source = "#include <portable.h>" + function("int size = 0;", under("WIDE", f"{head}size = 2;"), "return size;")
    assert errors({"a.c": source}) == found


@pytest.mark.parametrize(
    ("header", "macro", "severity"),
    [("os.h", "NEEDS_OWNER", "warning"), ("os.h", "OTHER", "error"), ("app_config.h", "NEEDS_OWNER", "error")],
)
def test_a_macro_of_a_header_that_could_not_be_chosen_may_be_on(header, macro, severity):
    systems = {f"os/unix/{header}": f"#define {macro} 1\n", f"os/dos/{header}": "int drive;\n"}
    source = f'#include "{header}"' + under("NEEDS_OWNER", "int owner;") + function("owner++;")
    assert [each.severity for each in scanned(systems | {"src/a.c": source}).findings] == [severity]


def test_a_calling_convention_before_a_pointer_to_a_function():
    def pointers(*names):
        return {"a.c": under("A", "".join(f"static void CALL (*{name})(HANDLE) = 0;\n" for name in names))}

    assert (errors(pointers("one", "two")), errors(pointers("one", "one"))) == ([], ["one"])


@pytest.mark.parametrize(
    ("selects", "default", "severity"),
    [
        ("\tselect POOL\n", "#define POOL 1", "warning"),
        ("\tselect POOL\n", "#if HEAP\n#define POOL 1\n#else\n#define POOL 0\n#endif", "note"),
        ("", "#define POOL 1", "error"),
    ],
)
def test_a_setting_that_another_option_selects_is_not_turned_off_alone(selects, default, severity):
    menu = f'config HEAP\n\tbool "heap"\n\tdefault y\n{selects}config POOL\n\tbool\n'
    source = under("!defined(HEAP)", "#define HEAP 1") + under("!defined(POOL)", default)
    source += "#if POOL\nint pool;\n#endif" + function("#if HEAP\npool++;\n#endif")
    assert [each.severity for each in scanned({"Kconfig": menu, "a.c": source}).findings] == [severity]


@pytest.mark.parametrize(("option", "severity"), [("CHIP_TWO", "note"), ("A", "error")])
def test_an_error_is_on_the_chip_of_its_defconfig(option, severity):
    chips = ("one", "two", "three")
    menu = MENU + 'choice\n\tprompt "chip"\n' + "".join(f'config CHIP_{it.upper()}\n\tbool "c"\n' for it in chips)
    menu += "endchoice\nconfig CHIP\n\tstring\n" + "".join(f'\tdefault "{it}" if CHIP_{it.upper()}\n' for it in chips)
    files = {"Kconfig": menu, "Makefile": "obj-y += a.o\n", "configs/oak_defconfig": "CONFIG_CHIP_ONE=y\n"}
    files |= {f"chips/{it}/pins.h": "" for it in chips}
    after = function(under(f"CONFIG_{option}", "depth++;"))
    (finding,) = checked(files | {"a.c": function()}, files | {"a.c": after}).findings
    assert (finding.base, finding.severity) == ("oak_defconfig", severity)
