"""The command that makes the table of unit-root tests for a paper."""

from argparse import Namespace
from typing import Any

import jaxur
from jaxur import panel, unitroot
from jaxur.analysis.battery import DEFAULT_TESTS
from jaxur.cli import messages
from jaxur.cli.option_flags import selected_tests
from jaxur.cli.output import as_sentences, transformations, write_table
from jaxur.cli.reading import read
from jaxur.runtime import options
from jaxur.tables.unit_roots import USUAL_PANEL_TESTS

OF_TABLES = unitroot.TESTS | panel.TESTS


def _data(args: Namespace, variables: list[str], of_panels: bool) -> Any:
    """Read the levels of the series, or the panel of each variable of a long file."""

    def levels(**flags: Any) -> Any:
        return read(Namespace(**vars(args) | {"diff": 0} | flags), of_panels)

    if not variables:
        try:
            return {args.value or "panel": levels()} if of_panels else levels()
        except ValueError as error:
            several = of_panels and str(error).startswith("value must name")
            raise ValueError(f"{error}{'. --variables takes several' * several}") from None
    if args.file == "-" and len(variables) > 1:
        raise ValueError(
            "--variables reads its file once for each, so it cannot take standard input"
        )
    logged = (
        variables if args.log == [] else [n for part in args.log or () for n in part.split(",")]
    )
    for name in logged:
        options.choice("--log", name, variables)
    return {name: levels(value=name, log=[] if name in logged else None) for name in variables}


def table(args: Namespace) -> int:
    names = [name for part in args.variables or () for name in part.split(",")]
    usual = USUAL_PANEL_TESTS if names else [test.__name__ for test in DEFAULT_TESTS]
    flags = Namespace(**vars(args) | {"trend": None})
    tests = list(selected_tests(flags, OF_TABLES, usual).values())
    differences = (args.diff or 1) if args.differences is None else args.differences
    data = _data(args, names, tests[0].func in panel.TESTS.values())
    result = jaxur.unit_root_table(
        data,
        tests=tests,
        trends=[trend for part in args.trend or ["c"] for trend in part.split(",")],
        differences=differences,
        level=args.level,
        pvalue=args.pvalue,
        digits=args.digits,
    )
    for sentence in as_sentences(transformations(Namespace(log=args.log))):
        result = result.with_text(note=sentence)
    write_table(args, result.with_text(title=args.title))
    for line in result.advice:
        messages.say(line, vars(args))
    return 0 if (result.to_frame()["status"] == "OK").any() else 1
