"""A project's options, which are its switches, and Meson's own."""

from __future__ import annotations

from copro_bot.builds.read.meson import values
from copro_bot.builds.read.meson.state import Call, Functions, State
from copro_bot.builds.read.meson.values import Array, Handle, Table, Value, flag, just, not_known, truth
from copro_bot.builds.read.text import exclusive, under
from copro_bot.builds.records import Switch, given, unknown
from copro_bot.logic.cond import FALSE, Cond, any_of

_STATES = ("enabled", "disabled", "auto")
_MOST_CHOICES = 24
_BUILT_IN = dict(
    pair.split("=")
    for pair in """prefix=/usr/local bindir=bin sbindir=sbin libdir=lib libexecdir=libexec includedir=include
    datadir=share mandir=share/man infodir=share/info localedir=share/locale sysconfdir=etc localstatedir=var
    sharedstatedir=com buildtype=debug default_library=shared warning_level=1 c_std=none cpp_std=none b_sanitize=none
    wrap_mode=default backend=ninja layout=mirror unity=off b_pgo=off b_vscrt=from_buildtype werror=false b_lto=false
    b_coverage=false b_pie=false strip=false prefer_static=false b_staticpic=true b_lundef=true b_asneeded=true
    b_pch=true""".split()
)
_OPTIMIZATION = {"debug": "0", "debugoptimized": "2", "release": "3", "minsize": "s"}


def _option(call: Call) -> Value:
    state, name, kind = call.state, call.text(call.at(0)), call.text(call.keyword("type"))
    choices = [choice for choice, _ in call.strings(call.keyword("choices"))]
    stated = [text for text, _ in values.texts(tuple(values.flat(call.keyword("value"))))]
    if kind == "array":
        usual = (
            state.defaults[name].split(",") if name in state.defaults else stated if call.keyword("value") else choices
        )
        state.options[name] = _array(state, name, usual, choices)
        return ()
    choices = {"boolean": ["true", "false"], "feature": list(_STATES)}.get(kind, choices)
    usual_text = state.defaults.get(
        name, stated[0] if stated else "auto" if kind == "feature" else "".join(choices[:1])
    )
    texts = _switch(state, name, usual_text, choices)
    if kind == "boolean":
        state.options[name] = flag(texts.get("true", FALSE))
    elif kind == "feature":
        auto = state.defaults.get("auto_features", "auto")
        state.options[name] = values.gathered(
            tuple((feature(auto if it == "auto" else it), at) for it, at in texts.items())
        )
    elif kind == "integer" or (kind == "string" and not usual_text):
        other = unknown(f"{name} is set", False)
        number = int(usual_text) if kind == "integer" and usual_text.lstrip("-").isdecimal() else usual_text
        state.options[name] = ((number, ~other), *under(not_known(name), other))
    else:
        state.options[name] = tuple(texts.items())
    return ()


def _switch(state: State, name: str, usual: str, choices: list[str]) -> dict[str, Cond]:
    """Where the option has each of its values."""
    others = [] if name in state.given else [choice for choice in choices if choice != usual][:_MOST_CHOICES]
    if others:
        origin = next(filter(state.view.exists, ("meson.options", "meson_options.txt")), state.build.origin)
        state.build.switches.append(Switch(name, usual, tuple(f"-D{name}={choice}" for choice in others), origin))
    found = exclusive(((choice, given(f"-D{name}={choice}")) for choice in others), usual)
    return {usual: found[usual]} | found


def _array(state: State, name: str, usual: list[str], choices: list[str]) -> Value:
    """The choices on offer are the lists that have one item more or less than the default."""
    lists = [[each for each in choices if (each in usual) != (each == choice)] for choice in choices]
    texts = _switch(state, name, ",".join(usual), [",".join(each) for each in lists])
    items = tuple((item, at) for text, at in texts.items() for item in text.split(",") if item)
    return just(Array(values.gathered(items)))


def get_option(state: State, name: str) -> Value:
    if name not in state.options:
        state.options[name] = _built_in(state, name)
    return state.options[name]


def _built_in(state: State, name: str) -> Value:
    """`buildtype` becomes a switch only once something asks for it."""
    text = state.defaults.get(name, _BUILT_IN.get(name))
    if name == "buildtype":
        return tuple(_switch(state, name, text or "", ["debug", "debugoptimized", "release"]).items())
    if name in ("debug", "optimization") and text is None:
        kinds = values.of_kind(get_option(state, "buildtype"), str)
        if name == "debug":
            return flag(any_of(at for kind, at in kinds if kind.startswith(("debug", "minsize"))))
        return values.gathered(tuple((_OPTIMIZATION.get(kind, "0"), at) for kind, at in kinds))
    if name == "b_ndebug" and text == "if-release":
        is_release = any_of(at for kind, at in get_option(state, "buildtype") if kind in ("release", "plain"))
        return (("true", is_release), ("false", ~is_release))
    if name == "b_ndebug":
        return tuple(_switch(state, name, text or "false", ["true", "false"]).items())
    if name == "auto_features":
        return just(feature(text or "auto"))
    if name.endswith("_args"):
        return just(Array())
    return not_known(name) if text is None else just(text == "true" if text in ("true", "false") else text)


def _project(call: Call) -> Value:
    state, stated = call.state, call.keyword("default_options")
    for text, _ in call.strings(stated):
        state.defaults[text.partition("=")[0].strip()] = text.partition("=")[2].strip()
    for table, _ in values.of_kind(stated, Table):
        entries = table.entries.items()
        state.defaults |= {
            key: ",".join(text for text, _ in values.texts(tuple(values.flat(it)))) for key, it in entries
        }
    state.defaults |= state.given
    version = call.keyword("version", "undefined")
    state.facts = {
        "project_name": call.at(0),
        "project_version": version if call.text(version) else not_known("version"),
    }
    return ()


def feature(state: str) -> Handle:
    return Handle("feature", state)


def feature_method(state: str, call: Call) -> Value:
    if call.name in (*_STATES, "allowed"):
        return just(state == call.name or (call.name == "allowed" and state != "disabled"))
    test = ~truth(call.at(0), True) if call.name == "require" else truth(call.at(0))
    becomes = "enabled" if call.name.startswith("enable") else "disabled"
    if state == "auto":
        return under(((feature(becomes), test), (feature("auto"), ~test)), call.here)
    if state != becomes and not call.name.endswith("_auto_if"):
        message = call.text(call.keyword("error_message"), f"a feature cannot be {state}")
        call.state.refuse(call.here & test, message)
    return just(feature(state))


FUNCTIONS: Functions = {
    "option": _option,
    "project": _project,
    "get_option": lambda call: values.gathered(
        sum((under(get_option(call.state, name), at) for name, at in values.of_kind(call.at(0), str)), ())
    ),
}
