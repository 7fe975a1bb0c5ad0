import random
import re
from itertools import product

import kconfiglib
import pytest
from model_kit import cond, model_of, on, reasons

from copro_bot.builds import files as build_files
from copro_bot.sources.cache import open_cache

MENU = """
    mainmenu "Test"
    config MODULES
        bool "Modules"
        modules
    config NET
        bool "Network"
        default y
    config CRC
        tristate
    config WIFI
        tristate "Radio"
        depends on NET
        select CRC
    config SLOTS
        int "Slots"
        depends on NET
        range 2 64
        default 8
    config BASE
        hex "Base"
        default 0x100
    config HOST
        string "Host"
        default "a \\"b\\""
        depends on NET
    config MANY
        def_bool SLOTS > 16
    choice
        prompt "Allocator"
        default FAST
    config SMALL
        bool "Small"
    config FAST
        bool "Fast"
    endchoice
"""
COMMENTED = {
    "Config.in": 'mainmenu "Box"\nsource tools/Config.in\n',
    "tools/Config.src": 'menu "Tools"\nINSERT\nconfig LAST\n\tbool "Last"\nendmenu\n',
    "tools/cat.c": """
        //config:config CAT
        //config:\tbool "cat"
        //config:\tdefault y
        //config:config WIDTH
        //config:\tint "Width"
        //config:\tdefault 80
        //config:\tdepends on CAT
        int cat;
    """,
}


@pytest.fixture(scope="module")
def menu():
    return model_of({"Kconfig": MENU})


def test_options_have_their_kind_and_default(menu):
    found = {
        name: menu.option(f"CONFIG_{name}")[1:3] for name in ("NET", "WIFI", "WIFI_MODULE", "BASE", "HOST", "FAST")
    }
    assert found == {
        "NET": ("bool", True),
        "WIFI": ("tristate", False),
        "WIFI_MODULE": ("bool", False),
        "BASE": ("int", 256),
        "HOST": ("string", True),
        "FAST": ("bool", True),
    }
    assert menu.option("CONFIG_NET_MODULE") is menu.option("NET") is menu.generated_macro("ENABLE_NET") is None
    assert menu.problems == ()


@pytest.mark.parametrize(
    "text",
    [
        "WIFI && !NET",
        "WIFI && !CRC",
        "WIFI && WIFI_MODULE",
        "WIFI_MODULE && !MODULES",
        "CRC && !WIFI",
        "SMALL && FAST",
        "!SMALL && !FAST",
        "NET && !SLOTS",
        "HOST && !NET",
    ],
)
def test_what_the_menu_rules_out(menu, text):
    assert not menu.space().possible(on(text))


def test_a_witness_names_what_the_user_must_set(menu):
    space = menu.space()
    assert space.witness(on("SMALL")) == {"CONFIG_SMALL": True}
    assert space.witness(on("MANY")) == {"CONFIG_MANY": True, "CONFIG_SLOTS": 17}
    assert space.witness(cond("CONFIG_SLOTS > 64")) is None
    assert space.changes(space.witness(on("CRC_MODULE"))).keys() >= {"CONFIG_MODULES", "CONFIG_WIFI_MODULE"}


def test_a_whole_configuration_and_a_fragment(menu):
    assert menu.dot_config({"CONFIG_WIFI_MODULE": True, "CONFIG_SMALL": True, "OTHER": True}).splitlines() == [
        "CONFIG_MODULES=y",
        "CONFIG_NET=y",
        "CONFIG_CRC=m",
        "CONFIG_WIFI=m",
        "CONFIG_SLOTS=8",
        "CONFIG_BASE=0x100",
        r'CONFIG_HOST="a \"b\""',
        "# CONFIG_MANY is not set",
        "CONFIG_SMALL=y",
        "# CONFIG_FAST is not set",
    ]
    assert menu.config_fragment({"CONFIG_WIFI_MODULE": True}) == "CONFIG_MODULES=y\nCONFIG_WIFI=m\n"
    assert model_of({}).dot_config({"A": True}) == ""


def random_menu(rng):
    """Each symbol depends on earlier ones and selects within its half, so that there is no loop."""

    def expression(names):
        a, b = rng.choice(names), rng.choice(names)
        return rng.choice([a, a, f"!{a}", f"{a} && {b}", f"{a} || !{b}", f"{a} = m", f"{a} != y", f"{a} = {b}"])

    lines, names = ['config MODULES\n bool "M"\n default y\n option modules'], ["MODULES"]
    for number in range(4):
        lines.append(f"config S{number}\n {rng.choice(['bool', 'tristate'])}")
        properties = [
            f'prompt "S" if {expression(names)}' if rng.random() < 0.3 else 'prompt "S"',
            f"depends on {expression(names)}",
            f"default {rng.choice(['y', 'm', 'n', expression(names)])} if {expression(names)}",
            "default y",
            f"select S{rng.randrange(number + 1, 5)} if {expression(names)}",
        ]
        lines += [
            f" {each}"
            for each, chance in zip(properties, (0.8, 0.5, 0.5, 0.3, 0.4), strict=True)
            if rng.random() < chance
        ]
        names.append(f"S{number}")
    lines.append(f'choice\n prompt "C"\n depends on {expression(names)}\n default C1 if {expression(names)}')
    lines.append(f'config C0\n bool "0"\n depends on {expression(names)}\nconfig C1\n bool "1"\nendchoice\n')
    return "\n".join(lines)


@pytest.mark.parametrize("seed", range(25))
def test_valid_configurations_are_just_those_that_kconfiglib_can_reach(seed, tmp_path):
    text = random_menu(random.Random(seed))
    (tmp_path / "Kconfig").write_text(text)
    oracle, model = (
        kconfiglib.Kconfig(str(tmp_path / "Kconfig"), warn=False),
        model_of({"Kconfig": f'mainmenu "T"\n{text}'}),
    )
    symbols, space = oracle.unique_defined_syms, model.space()

    def state():
        return tuple(symbol.tri_value for symbol in symbols)

    def options(row):
        pairs = list(zip(symbols, row, strict=True))
        modules = {
            f"CONFIG_{symbol.name}_MODULE": value == 1
            for symbol, value in pairs
            if model.option(f"CONFIG_{symbol.name}_MODULE")
        }
        return {f"CONFIG_{symbol.name}": value == 2 for symbol, value in pairs} | modules

    assert not space.changes(options(state()))
    rows = list(product(*((0, 1, 2) if symbol.orig_type == kconfiglib.TRISTATE else (0, 2) for symbol in symbols)))
    reached = set()
    for row in rows:
        for symbol, value in zip(symbols, row, strict=True):
            symbol.set_value(value)
        reached.add(state())
    assert {row for row in rows if space.allows(options(row))} == reached

    for row in sorted(reached)[::4]:
        wanted = dict(list(options(row).items())[1:5:2])
        (tmp_path / "config").write_text(written := model.dot_config(wanted))
        oracle.load_config(str(tmp_path / "config"))
        assert options(state()).items() >= wanted.items()
        assert dict(re.findall(r"CONFIG_(\w+)=(.)", written)) == {s.name: s.str_value for s in symbols if s.tri_value}


def test_options_in_comments_and_their_companion_macros():
    model = model_of(COMMENTED)
    assert model.option("CONFIG_CAT").default is True and model.option("CONFIG_LAST")
    assert [
        model.generated_macro(name) for name in ("ENABLE_CAT", "IF_CAT", "IF_NOT_CAT", "USE_CAT", "ENABLE_DOG")
    ] == [
        ("CONFIG_CAT", "zero_or_one"),
        ("CONFIG_CAT", "if_on"),
        ("CONFIG_CAT", "if_off"),
        None,
        None,
    ]
    assert "CONFIG_WIDTH=0\n" in model.dot_config({"CONFIG_CAT": False})  # This tool writes every number.


def test_the_tool_in_the_tree_decides_which_companions_there_are():
    older = model_of(
        {
            "menus/Config.in": 'mainmenu "Box"\nsource tools/Config.in\n',
            "tools/Config.in": 'config CONFIG_CAT\n\tbool "cat"\n',
            "scripts/config/confdata.c": 'put("#define USE_%s(...)"); put("#define SKIP_%s(...)");',
        }
    )
    assert older.generated_macro("USE_CAT") == ("CONFIG_CAT", "if_on")
    assert older.generated_macro("SKIP_CAT") == ("CONFIG_CAT", "if_off")
    assert older.generated_macro("IF_CAT") is None


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_files_as_windows_saves_them(encoding):
    files = {**COMMENTED, "tools/cat.c": '//config:config CAT\n//config:\tbool "café"\n'}
    model = model_of({path: text.replace("\n", "\r\n").encode(encoding) for path, text in files.items()})
    assert model.option("CONFIG_CAT") and not model.problems


ARCHITECTURES = {
    "Kconfig": 'mainmenu "K"\nsource "arch/$(SRCARCH)/Kconfig"\nconfig UART\n bool "U"\n depends on ARM\n',
    "arch/arm/Kconfig": "config ARM\n def_bool y\n",
    "arch/x86/Kconfig": "config X86\n def_bool y\n",
}


def test_one_architecture_is_read_and_the_settings_choose_it():
    host, arm = model_of(ARCHITECTURES), model_of(ARCHITECTURES, defaults={"CONFIG_ARM": True})
    assert (host.architecture, arm.architecture) == ("arch/x86", "arch/arm")
    assert host.fixed("CONFIG_ARM") is False and host.fixed("CONFIG_X86") is None
    assert not host.space().possible(on("UART")) and arm.space().possible(on("UART"))
    assert host.file_condition("arch/arm/boot.c") is cond("0") and arm.file_condition("arch/arm/boot.c") is cond("1")


def test_what_an_unread_file_may_set_is_left_free():
    model = model_of(
        {
            "Kconfig": """
                mainmenu "RTOS"
                osource "$(BOARD_DIR)/Kconfig.board"
                rsource "drivers/*/Kconfig"
            """,
            "drivers/uart/Kconfig": """
                name = UART
                source "$(TOP)/log/template"
                config HAS_UART
                    bool
                config NEVER
                    bool
                config UART
                    bool "UART"
                    depends on HAS_UART && DT_HAS_PORT && $(dt_enabled,port)
                configdefault UART
                    default y
            """,
            "log/template": 'config $(name)_LOG\n bool "Log"\n',
            "boards/one/Kconfig.board": 'config ONE\n bool "One"\n select HAS_UART\n',
        }
    )
    assert model.space().possible(on("UART && UART_LOG")) and not model.space().possible(on("NEVER"))
    assert not model.space().possible(on("UART && !DT_HAS_PORT"))
    assert model.problems == ()


def test_components_of_another_project_are_read_as_parts():
    model = model_of({"main/Kconfig.projbuild": 'config LED\n bool "LED"\n depends on SOC_GPIO\n'})
    assert model.space().witness(on("LED")) == {"CONFIG_LED": True, "CONFIG_SOC_GPIO": True}


def test_nothing_is_run_and_nothing_outside_the_tree_is_read(tmp_path, monkeypatch):
    (tmp_path / "Outside").write_text('config OUTSIDE\n bool "O"\n')
    (tmp_path / "kconfigfunctions.py").write_text("open('imported', 'w')\nfunctions = {}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PRIVATE", "hidden-value")
    monkeypatch.setenv("CONFIG_", "OTHER_")
    model = model_of(
        {
            "Kconfig": f"""
                mainmenu "T"
                $(info,noise)
                $(error-if,y,stop)
                source "Outside"
                source "{tmp_path.as_posix()}/Outside"
                source "../{tmp_path.name}/Outside"
                config RAN
                    def_bool $(shell,touch ran && echo y)
                config A
                    string "A"
                    default "$(PRIVATE)"
                config B
                    string "B"
                    default "$PRIVATE ${{PRIVATE}}"
                config C
                    string
                    option env="PRIVATE"
            """
        }
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["Outside", "kconfigfunctions.py"]
    assert model.option("CONFIG_OUTSIDE") is None and len(model.problems) == 3
    assert "hidden-value" not in model.dot_config({})
    assert model.space().possible(on("RAN")) and model.space().possible(on("!RAN"))


def test_a_bad_line_is_reported_and_the_rest_is_kept():
    model = model_of(
        {"Kconfig": 'mainmenu "T"\nconfig A\n bool "A"\n wibble @\n depends on (\nconfig B\n bool "B"\n depends on A\n'}
    )
    assert reasons(model) == [
        "Kconfig: the Kconfig line `wibble @` is ignored: it is not understood",
        "Kconfig: the Kconfig line `depends on (` is ignored: it is not understood",
    ]
    assert not model.space().possible(on("B && !A"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('mainmenu "T"\nmenu "M"\nconfig A\n bool "A"\n', "unclosed block"),
        ('mainmenu "T"\n' + "if A\n" * 30_000, "nests too deep"),
        ("a := xx\n" + "a := $(a)$(a)\n" * 40 + 'mainmenu "T"\n', "expand to too much"),
        (bytes(range(32)) * 50, "binary data"),
    ],
    ids=["unclosed", "deep", "bomb", "binary"],
)
def test_a_menu_that_cannot_be_read_is_reported(content, cause):
    [reason] = reasons(model_of({"Kconfig": content}))
    assert reason.startswith("Kconfig: ") and cause in reason


def test_a_loop_is_reported_and_does_not_make_everything_impossible():
    model = model_of({"Kconfig": 'mainmenu "T"\nconfig A\n def_bool !B\nconfig B\n def_bool A\n'})
    assert reasons(model) == ["Kconfig: the dependencies of CONFIG_A are ignored: they lead back to it"]
    assert model.space().possible(on("A && B")) and model.space().possible(on("!A"))


def test_an_option_with_a_default_for_each_of_many_boards():
    defaults = "".join(f" default {number} if B{number}\n" for number in range(1, 1200))
    boards = "".join(f'config B{number}\n bool "B"\n' for number in range(1, 1200))
    model = model_of({"Kconfig": f'mainmenu "T"\n{boards}config ID\n int\n{defaults}'})
    assert model.space().complete({"CONFIG_B700": True}, ["CONFIG_ID"])["CONFIG_ID"] == 700


def test_a_later_run_takes_the_menu_from_the_cache_until_a_file_that_it_read_changes(tmp_path, monkeypatch):
    files = {
        **COMMENTED,
        "Config.in": COMMENTED["Config.in"] + "source extra.txt\n",
        "extra.txt": 'config E\n bool "E"\n',
    }
    cache = open_cache(tmp_path)
    first = model_of(files, cache)
    with monkeypatch.context() as patch:
        patch.setattr(build_files, "_remembered", {})
        patch.delattr("copro_bot.builds.read.kconfig.reader.Parse")
        again = model_of({**files, "tools/cat.c": files["tools/cat.c"].replace("int cat", "long cat")}, cache)
    assert again.dot_config({"CONFIG_E": True}) == first.dot_config({"CONFIG_E": True})
    assert model_of({**files, "extra.txt": 'config F\n bool "F"\n'}, cache).option("CONFIG_F")
    assert model_of({**files, "tools/dog.c": '//config:config DOG\n//config: bool "d"\n'}, cache).option("CONFIG_DOG")
