"""The shell interpreter, with the real `sh` as the oracle."""

import itertools
import random
import subprocess

import pytest
from build_kit import holds, view_of

from copro_bot.builds.read.shell.commands import Shell
from copro_bot.builds.read.shell.syntax import parse
from copro_bot.builds.read.text import overlaid, plain
from copro_bot.builds.records import given
from copro_bot.errors import Unreadable
from copro_bot.logic.cond import TRUE

SWITCHES = ("A", "B", "C")
START = 'L=x; test $A = yes && L="$L a"; if [ $B = yes ]; then L="$L b"; E=b; fi\n'
# Each leaves its result in R. A, B and C are yes or no, L is a list, and E may be unset.
SCRIPTS = [
    'if test $A = yes -a \\( $B = no -o ! $C = no \\); then R=1; elif [ -z "$E" ]; then R=2; else R=3; fi',
    "test $E = b 2>/dev/null && R=1 || R=2",
    'test "x$A$B" != xyesno; R=$?',
    'case "$A:$L" in yes:*b) R=1;; (no:x | *a) R=2 ;; "*") R=4;; *) R=3; esac',
    'case " $L " in *" $E "*) R=in;; *) R=out;; esac',
    'for w in $L; do R="$w.$R"; done',
    'for w in $L z; do test $w = a && continue; test $w = b && break; R="$R$w"; done',
    "for i in 1 2; do for w in $L; do [ $w = b ] && continue 2; R=$R$i$w; done; R=$R-; done",
    "n=0; while [ $n -lt 3 ]; do n=`expr $n + 1`; [ $A = yes ] && break; done; R=$n",
    "n=1; until [ $n -ge 8 ]; do n=$((n * 2 + 1)); done; R=$(( ($n - 1) / 2 ))",
    'f() { [ "$1" = yes ] || return 1; R="$R$2"; }; f $A 1 || f $B 2 || R=none',
    'f() { local E=inner; R="$# $1"; shift; R="$R $*"; }; f $L; R="$R$E"',
    'eval "V_$A=$B"; eval R=\\"\\$V_yes-\\$V_no\\"',
    'R="${E:-none} ${E+set} ${N:=$A} $N ${L#x } ${L%% *}"',
    '[ $C = yes ] && unset A; R=${A-gone}; [ $B = yes ] && E=; R="$R${E+set}${E:+full}"',
    "R=`echo $L | sed -e 's/\\([ab]\\)/<\\1>/g' -e 's,^x,y,' | tr a-z A-Z`",
    "R=$(echo a-$A | sed 'y/ae/AE/' | cut -d- -f2)$(basename d/$B.c .c)$(dirname d/e/f)",
    'if echo "$L" | grep a >/dev/null; then R=1; fi',
    'a=`echo 1` b=`echo 2`\nR="`echo $a` `echo \\"$b\\"`"',
    "R=`expr \"$A\" : 'y\\(.*\\)'`",
    'cat >f <<END\n$A \\$B `echo $L` "q"\nEND\n[ $C = yes ] && echo more >>f; R=`cat f`',
    "cat <<-'END' >f\n\t$A\n\tEND\nR=`cat <f`",
    "[ $A = yes ] && : >made; [ $B = yes ] && rm -f made; test -f made; R=$?",
    "(R=inner; [ $A = yes ] && exit 1; true) || R=failed",
    'set -- $A "$B c"; for w do R="$R[$w]"; done',
    'R=$(printf "%s=%s;" a $A b $B) # R=comment',
    "V_yesno=1 V_nono=2; eval W=\\'$A$B$C $L\\'; eval R=\\$V_$A$B\\$W$C",
    "V=$A . ./part; R=$R!",
]
PART = '[ $V = yes ] && return\nR="part $B"\n'


def followed(script):
    shell = Shell(view_of({"part": PART}))
    for name in SWITCHES:
        shell.set(name, overlaid(plain("no"), plain("yes"), given(name)))
    shell.until("exit", parse(script))
    return shell


def agrees(script, folder):
    text = followed(START + script).get("R")
    (folder / "part").write_text(PART)
    for answers in itertools.product(("no", "yes"), repeat=len(SWITCHES)):
        values = dict(zip(SWITCHES, answers, strict=True))
        (folder / "made").unlink(missing_ok=True)
        command = ["/bin/sh", "-c", f'{START}{script}\nprintf %s "$R"']
        real = subprocess.run(command, cwd=folder, env=values | {"PATH": "/usr/bin:/bin"}, capture_output=True)
        on = [name for name in SWITCHES if values[name] == "yes"]
        assert "".join(string for string, where in text if holds(where, *on)) == real.stdout.decode(), (script, on)


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_gives_what_sh_gives(script, tmp_path):
    agrees(script, tmp_path)


def test_random_assignments_give_what_sh_gives(tmp_path):
    chance = random.Random(14)

    def word():
        return "".join(chance.choices(["$R", "$L", "$E", "${A}", " ", " ", "-", "+"], k=3))

    def statement(depth):
        if depth == 0 or chance.random() < 0.3:
            return f'{chance.choice("RRLE")}="{word()}"'
        one, other = (f"{statement(depth - 1)}; {statement(depth - 1)}" for _ in range(2))
        return f"if [ ${chance.choice(SWITCHES)} = yes ]; then {one}; else {other}; fi"

    for _ in range(25):
        agrees(f'{statement(2)}; {statement(2)}; W=$R; R=; for w in $W; do R="$R<$w>"; done', tmp_path)


def test_what_an_unknown_program_says_may_go_either_way():
    ((_, where),) = followed('if [ "`detect`" = arm ]; then R=arm; fi').get("R")
    assert where.names == {"~test `detect` = arm"}


def test_an_exit_is_a_refusal_and_stays_out_of_later_conditions():
    shell = followed('if [ $A = yes ]; then echo "not with $A"; exit 1; fi; R=after')
    assert (shell.refusals, shell.get("R")) == ([(given("A"), "not with yes")], (("after", TRUE),))


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("if true; then", "makes no sense"),
        ("echo 'open", "never closed"),
        ("cat <<END\n", "no END ends"),
        ("f() { f; }; f", "nest too deeply"),
        ("x=x; while :; do x=$x$x; done", "too long"),
        ("x=x; while :; do x=`echo $x$x | tr x x`; eval x=$x$x; done", "too long"),
    ],
)
def test_a_script_that_cannot_be_followed_says_why(script, cause):
    with pytest.raises(Unreadable, match=cause):
        followed(script)
