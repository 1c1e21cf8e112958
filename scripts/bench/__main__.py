"""The command line of the benchmarks. Each prints a Markdown table of ratios measured in one run."""

import argparse
import tempfile
from pathlib import Path

from . import certificates, checking, families, games, instances, preorders, properties, race, reading, scaling, sources


def models_in(paths: list[Path], scratch: Path) -> list[Path]:
    """The .tra files at or below these paths. With no paths, one generated model of each family."""
    if not paths:
        return [families.generate(name, 3_000_000, scratch) for name in families.FAMILIES]
    models = [model for path in paths for model in (sorted(path.rglob("*.tra")) if path.is_dir() else [path])]
    if not models:
        raise SystemExit("no .tra file was found")
    return models


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/benchmark", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    storm = commands.add_parser("storm", help="sizes, times and memory beside Storm's bisimulation")
    storm.add_argument("models", nargs="*", type=Path, help="exports, or folders of them (default: generated ones)")
    storm.add_argument("--relations", default="bisimulation,strong", help="default: %(default)s")
    storm.add_argument("--plot", type=Path, help="also draw the ratios, to an .svg or .png file")
    sizes = commands.add_parser("sizes", help="sizes for each property, beside settling and bisimulation")
    sizes.add_argument("models", nargs="+", type=Path, help="exports, each with a .props: one property a line")
    formats = commands.add_parser("formats", help="reading a model as .tra, .drn and .umb")
    formats.add_argument("models", nargs="*", type=Path, help="exports, or folders of them (default: generated ones)")
    build = commands.add_parser("build", help="building from source, beside Storm's builder")
    answer = commands.add_parser("answer", help="from source to answer, beside PRISM and Storm alone")
    answer.add_argument("--prism", default="prism -javamaxmem 16g -cuddmaxmem 4g", help="default: %(default)s")
    answer.add_argument("--limit", type=float, default=300, help="seconds for an engine (default: %(default)s)")
    check = commands.add_parser("check", help="`simmin check` from source to answer, beside PRISM")
    check.add_argument("--prism", default=answer.get_default("prism"), help="default: %(default)s")
    check.add_argument("--engines", default=",".join(sources.PRISM_ENGINES), help="default: %(default)s")
    check.add_argument("--limit", type=float, default=300, help="seconds for an engine (default: %(default)s)")
    game = commands.add_parser("games", help="games from source to answer, beside PRISM-games alone")
    game.add_argument("--prism", default="prism -javamaxmem 8g -maxiters 1000000", help="default: %(default)s")
    huge = commands.add_parser("huge", help="what reducing while building leaves of models too large to hold")
    certify = commands.add_parser("certify", help="certifying and verifying, beside the plain run with --build-all")
    for command in (build, answer, check, game, huge, certify):
        command.add_argument("listing", type=Path, help="a list of instances, such as scripts/bench/large.toml")
        command.add_argument("root", type=Path, help="the folder that its paths start from")
        command.add_argument("names", nargs="*", help="only these instances")
    growth = commands.add_parser("growth", help="time and memory at two sizes, ten times apart")
    growth.add_argument("--transitions", type=int, default=10_000_000, help="of the larger (default: %(default)s)")
    walk = commands.add_parser("walk", help="the same from a source, up to a hundred million states")
    walk.add_argument("--states", type=int, default=100_000_000, help="of the larger (default: %(default)s)")
    incremental = commands.add_parser("incremental", help="incremental networks beside the paper's basic algorithm")
    preorder = commands.add_parser("preorder", help="the whole preorder of each relation, against the number of states")
    preorder.add_argument("models", nargs="+", type=Path, help="exports, or folders of them")
    preorder.add_argument("--one-thread", action="store_true", help="also say how much longer one thread takes")
    flowsim = commands.add_parser("flowsim", help="the whole preorder beside FlowSim's best variant")
    flowsim.add_argument("binary", type=Path, help="FlowSim's `flowsim`, with its `benchone_*` beside it")
    flowsim.add_argument("examples", nargs="+", type=Path, help="its .model, .ctmc or .pa files, each with a .label")
    for command in (preorder, flowsim):
        command.add_argument("--limit", type=float, default=120, help="seconds for a run (default: %(default)s)")
    for command in (storm, formats, growth, incremental):
        command.add_argument("--rounds", type=int, default=3, help="take the median of this many runs (default: 3)")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if args.command == "storm":
            race.run(models_in(args.models, scratch), args.relations.split(","), args.rounds, args.plot, scratch)
        elif args.command == "sizes":
            properties.sizes(models_in(args.models, scratch), scratch)
        elif args.command == "formats":
            reading.run(models_in(args.models, scratch), args.rounds, scratch)
        elif args.command == "build":
            sources.build(instances.load(args.listing, args.root, args.names))
        elif args.command == "answer":
            sources.answer(instances.load(args.listing, args.root, args.names), args.prism, args.limit, scratch)
        elif args.command == "check":
            listed = instances.load(args.listing, args.root, args.names)
            checking.run(listed, args.prism, args.engines.split(","), args.limit)
        elif args.command == "games":
            games.run(instances.load(args.listing, args.root, args.names), args.prism, scratch)
        elif args.command == "huge":
            sources.huge(instances.load(args.listing, args.root, args.names), scratch)
        elif args.command == "certify":
            certificates.run(instances.load(args.listing, args.root, args.names), scratch)
        elif args.command == "growth":
            scaling.growth(args.transitions, args.rounds, scratch)
        elif args.command == "preorder":
            preorders.sizes(models_in(args.models, scratch), args.limit, args.one_thread)
        elif args.command == "flowsim":
            preorders.flowsim(args.binary, args.examples, args.limit, scratch)
        elif args.command == "walk":
            scaling.walk(args.states, scratch)
        else:
            scaling.incremental(args.rounds, scratch)


main()
