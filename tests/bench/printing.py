"""Prints the benchmark's tables."""

from measuring import Cost


def heading(title: str, *names: str) -> None:
    print(f"\n<!-- {title} -->\n")
    row(*names)
    row(*["---"] * len(names))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def ratio(a: Cost, b: Cost) -> str:
    return f"{a.seconds / b.seconds:.{0 if a.seconds > 10 * b.seconds else 2}f}"
