"""How early a faulty configuration comes, on the cases that CoPro's authors published."""

from __future__ import annotations

import csv
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from statistics import mean

from suites.bench import Bench, Failed, Json, Snapshot, git

PUBLISHED = Snapshot("doubledoubleblind/copro", "dce77bb3266a908bdaf18323e40801dd2cf36616")
SUFFIXES = (".c", ".h", ".cc", ".cpp", ".hpp", ".pde")
SEEDS = 10
Row = Mapping[str, bool | int]


def apfd(first_ranks: Sequence[float], rows: int) -> float:
    """The average percentage of faults detected, from the rank at which each fault first shows."""
    return 1 - sum(first_ranks) / (rows * len(first_ranks)) + 1 / (2 * rows)


def is_faulty(row: Row, case: Json) -> bool:
    """A row that does not name an option of the fault cannot be said to show it."""
    return any(all(name in row and bool(row[name]) == on for name, on in term.items()) for term in case["faulty"])


def first_fault(order: Iterable[int], rows: Sequence[Row], case: Json) -> int:
    return next(rank for rank, index in enumerate(order, 1) if is_faulty(rows[index - 1], case))


def summary(outcomes: Sequence[tuple[float, int]]) -> Json:
    """Each outcome is the first faulty rank and the number of rows."""
    return {
        "first": sum(rank == 1 for rank, _ in outcomes),
        "top3": sum(rank <= 3 for rank, _ in outcomes),
        "mean": round(mean(rank for rank, _ in outcomes), 2),
        "apfd": round(mean(apfd([rank], rows) for rank, rows in outcomes), 3),
    }


def code_of(bench: Bench, case: Json) -> Path:
    folder = f"known_bugs_in_Variability_Bugs_Database/{case['id']}.c/"
    paths = git(bench.clone(PUBLISHED.repo), "ls-tree", "--name-only", PUBLISHED.commit, folder).decode().splitlines()
    return bench.extract(PUBLISHED, [path for path in paths if path.endswith(SUFFIXES)], case["id"])


def read_sample(path: Path) -> list[Row]:
    """Apart from the bot's own reader, so that a fault in that one costs rank."""
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = [[cell.strip() for cell in row if cell.strip()] for row in csv.reader(file)]
    header, *rows = [row for row in rows if row and not row[0].startswith("#")]
    return [{name: cell.lower() == "true" for name, cell in zip(header, row, strict=True)} for row in rows]


def ranking(bench: Bench) -> Json:
    ours, authors = [], []
    for case in bench.load("ranking.jsonl"):
        sample = bench.extract(PUBLISHED, [f"ranking/{case['id']}/configs.csv"], f"{case['id']}-sample") / "configs.csv"
        rows = read_sample(sample)
        try:
            report = bench.report(code_of(bench, case), "rank", str(sample), ".", "--method", bench.method)
            order = [entry["index"] for entry in report["configurations"]]
            if sorted(order) != list(range(1, len(rows) + 1)):
                raise Failed("the result is not an ordering of the sample")
            rank = first_fault(order, rows, case)
        except Failed as error:
            print("failed", case["id"], error)
            rank = len(rows)
        print(case["id"], "rank", rank, "authors", case["authors_rank"], case["kind"], flush=True)
        ours.append((rank, len(rows)))
        authors.append((case["authors_rank"], len(rows)))
    return {"cases": len(ours), **summary(ours), **{f"authors_{name}": each for name, each in summary(authors).items()}}


def samplers(bench: Bench) -> Json:
    """Our own samples under each method. Ranks and APFD are means over the cases whose sample shows the fault."""
    sizes: dict[str, list[int]] = defaultdict(list)
    outcomes: dict[str, dict[str, list[tuple[float, int]]]] = defaultdict(lambda: defaultdict(list))
    shown: Counter[str] = Counter()
    for case in bench.load("ranking.jsonl"):
        for algorithm, size, ranks in _trials(code_of(bench, case), case):
            print(case["id"], algorithm, size, "rows", ranks or "fault not shown", flush=True)
            sizes[algorithm].append(size)
            shown[algorithm] += bool(ranks)
            for method, rank in ranks.items():
                outcomes[algorithm][method].append((rank, size))
    return {
        algorithm: {
            "sampled": len(own),
            "rows": round(mean(own)),
            "shown": shown[algorithm],
            **{
                method: {key: summary(each)[key] for key in ("mean", "apfd")}
                for method, each in outcomes[algorithm].items()
            },
        }
        for algorithm, own in sizes.items()
    }


def _trials(code: Path, case: Json) -> Iterator[tuple[str, int, dict[str, float]]]:
    """Through the library and not the command, so that the code is read once for its hundred rankings."""
    from copro_bot.analysis.scan import outline, survey
    from copro_bot.errors import UserError
    from copro_bot.ranking.lists import Listed
    from copro_bot.ranking.rank import METHODS, Ranker
    from copro_bot.ranking.sampling import ALGORITHMS, sample
    from copro_bot.run import Run
    from copro_bot.settings import Settings
    from copro_bot.sources.folder import FolderTree

    evidence, space = survey(FolderTree(code), Settings(), Run())
    for algorithm in ALGORITHMS:
        try:
            rows = sample(algorithm, *outline(FolderTree(code), Settings(), Run()))
        except UserError as refusal:
            print(case["id"], refusal)
            continue
        ranks = {}
        if any(is_faulty(row, case) for row in rows):
            listed = [Listed(row, index=index) for index, row in enumerate(rows, 1)]
            ranker = Ranker(listed, evidence, space, with_notes=True)
            for method in METHODS:
                orders = (ranker.ranked(method, seed) for seed in range(SEEDS if method == "random" else 1))
                ranks[method] = mean(first_fault((each.index or 0 for each in order), rows, case) for order in orders)
        yield algorithm, len(rows), ranks
