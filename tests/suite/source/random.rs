//! Seeded random programs: some that use every construct, some of sure steps, and some of copies that are alike, or nearly.

use fastrand::Rng;

use crate::reference::program::{Command, Expr, Module, Program, RewardItem, System, Variable, call, word};

struct Maker {
    random: Rng,
    kind: &'static str,
    /// The names that expressions can use.
    integers: Vec<String>,
    truths: Vec<String>,
}

impl Maker {
    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.random.usize(..options.len())].clone()
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn name(&mut self) -> Expr {
        word(self.pick(&self.integers.clone()))
    }

    fn integer(&mut self, depth: u8) -> Expr {
        let Some(depth) = depth.checked_sub(1) else {
            return if self.one_in(3) { word(self.random.i32(-1..4)) } else { self.name() };
        };
        let first = self.integer(depth);
        match self.random.u8(..12) {
            0..=4 => call(self.pick(&["+", "+", "-", "*", "min", "max"]), [first, self.integer(depth)]),
            5 => call("?", [self.truth(depth), first, self.integer(depth)]),
            6 => call("mod", [first, word(self.random.i32(2..4))]),
            7 => call(self.pick(&["floor", "ceil", "round"]), [call("/", [first, word(2)])]),
            8 => call(self.pick(&["pow", "^"]), [call("mod", [first, word(4)]), word(2)]),
            9 => call("-", [first]),
            10 => call("floor", [call("log", [call("max", [first, word(1), word("0.5")]), word("2.5")])]),
            _ => first,
        }
    }

    fn truth(&mut self, depth: u8) -> Expr {
        let comparison = self.pick(&["=", "=", "!=", "<", "<=", ">", ">="]);
        match (depth.checked_sub(1), self.random.u8(..8)) {
            (None, 0..=1) => word(self.pick(&self.truths.clone())),
            (None, _) => call(comparison, [self.name(), word(self.random.i32(-1..3))]),
            (Some(depth), 0..=3) => {
                call(self.pick(&["&", "&", "|", "|", "=>", "<=>"]), [self.truth(depth), self.truth(depth)])
            }
            (Some(depth), 4) => call("!", [self.truth(depth)]),
            (Some(depth), 5) => call(comparison, [self.integer(depth), self.integer(depth)]),
            (Some(depth), _) => self.truth(depth),
        }
    }

    fn variable(&mut self, name: &str, may_be_wide: bool) -> Variable {
        let (low, size) = (self.pick(&[0, 0, 0, 1, -1]), self.pick(&[1, 2, 2, 3]));
        let (values, declared, initial) = match self.random.u8(..8) {
            0..=1 => (0..=1, "bool".into(), word(self.random.bool())),
            2..=3 if may_be_wide => {
                (low..=low + size, self.pick(&["int", "[-70000..70000]", "[-1..3000]"]).into(), word(low))
            }
            _ => (low..=low + size, format!("[{low}..{}]", low + size), word(low + self.random.i32(0..2))),
        };
        if declared == "bool" { &mut self.truths } else { &mut self.integers }.push(name.into());
        Variable { name: name.into(), values, declared, initial }
    }

    fn assignment(&mut self, variable: &Variable) -> (String, Expr) {
        let (low, high) = variable.values.clone().into_inner();
        let value = match self.random.u8(..4) {
            _ if variable.declared == "bool" => self.truth(1),
            0..=1 => word(self.random.i32(low..=high)),
            2 => call("min", [call("+", [word(&variable.name), word(1)]), word(high)]),
            _ => call("max", [word(low), call("min", [word(high), self.integer(2)])]),
        };
        (variable.name.clone(), value)
    }

    /// Probabilities are sums of powers of two, so that equal choices are equal to the last bit.
    fn weights(&mut self) -> Vec<Expr> {
        let share = call("/", [call("mod", [self.name(), word(3)]), word(4)]);
        match self.random.u8(..8) {
            0..=1 if self.kind == "CTMC" => vec![self.pick(&[word(2), word("0.5"), share])],
            0..=3 => vec![word(1)],
            4..=5 => vec![word("0.5"), call("/", [word(1), word(2)])],
            6 => vec![word("0.25"), word(0), word(".75")],
            _ => vec![share.clone(), call("-", [word(1), share])],
        }
    }

    fn command(&mut self, action: &str, guard: Expr, writable: &[Variable]) -> Command {
        let weights = self.weights();
        let update = |weight| {
            let chosen: Vec<&Variable> = writable.iter().filter(|_| self.random.u8(..5) < 3).collect();
            (weight, chosen.into_iter().map(|variable| self.assignment(variable)).collect())
        };
        Command { action: action.into(), guard, updates: weights.into_iter().map(update).collect() }
    }

    fn rewards(&mut self, actions: &[String]) -> Vec<RewardItem> {
        let actions: Vec<Option<String>> =
            [None, None, Some(String::new())].into_iter().chain(actions.iter().cloned().map(Some)).collect();
        let item = |_| {
            let varying = call("mod", [self.name(), word(3)]);
            (self.pick(&actions), self.truth(1), self.pick(&[word(1), word("2.5"), varying]))
        };
        (0..3).map(item).collect()
    }

    fn system(&mut self, program: &Program, modules: std::ops::Range<usize>) -> System {
        let split = self.random.usize(modules.clone()).max(modules.start + 1);
        let system = if modules.len() == 1 {
            System::Module(modules.start)
        } else {
            let (left, right) = (self.system(program, modules.start..split), self.system(program, split..modules.end));
            let listed = program.actions(&left).into_iter().take(1).collect();
            System::Both(left.into(), self.pick(&[None, Some(Vec::new()), Some(listed)]), right.into())
        };
        match program.actions(&system).pop().filter(|_| self.one_in(3)) {
            Some(old) => System::Relabel(system.into(), old, self.pick(&["", "go", "fresh"]).into()),
            None => system,
        }
    }
}

fn start(seed: u64) -> (Maker, Program) {
    let keywords = ["dtmc", "ctmc", "mdp", "probabilistic", "stochastic", "nondeterministic", "dtmc", "ctmc", ""];
    let mut program = Program { keyword: keywords[seed as usize % keywords.len()], ..Program::default() };
    let mut maker = Maker {
        random: Rng::with_seed(seed),
        kind: program.kind(),
        integers: vec!["x".into()],
        truths: vec!["true".into()],
    };
    program.globals.push(Variable {
        name: "x".into(),
        values: 0..=2,
        declared: "[0..2]".into(),
        initial: word(maker.random.i32(0..2)),
    });
    (maker, program)
}

/// Has the labels `a` and `b`, the rewards `r` and `s` and the variable `x`, as the random properties expect.
pub fn any_program(seed: u64) -> Program {
    let (mut maker, mut program) = start(seed);
    let has_condition = maker.one_in(4);
    program.definitions = vec![
        ("const int", "K".into(), word(maker.random.i32(0..3))),
        ("const", "L".into(), call("+", [word("K"), word(1)])),
        ("const bool", "yes".into(), call(">", [word("half"), word(0)])),
        (maker.pick(&["const double", "rate", "prob"]), "half".into(), call("/", [word(1), word(2)])),
    ];
    maker.integers.push("K".into());
    maker.truths.push("yes".into());
    for module in 0..maker.random.usize(1..4) {
        let variables = (0..maker.random.usize(1..3))
            .map(|local| maker.variable(&format!("v{module}{local}"), !has_condition))
            .collect();
        program.modules.push(Module { variables, ..Module::default() });
    }
    program.definitions.extend([("formula", "f".into(), maker.integer(3)), ("formula", "g".into(), maker.truth(3))]);
    maker.integers.push("f".into());
    maker.truths.push("g".into());
    for module in &mut program.modules {
        for _ in 0..maker.random.usize(2..6) {
            let (action, guard) = (maker.pick(&["", "", "go", "stop"]), maker.truth(2));
            let globals = program.globals.iter().filter(|_| action.is_empty());
            let writable: Vec<Variable> = module.variables.iter().chain(globals).cloned().collect();
            module.commands.push(maker.command(action, guard, &writable));
        }
    }
    if maker.random.bool() {
        let swaps = program.modules[0].variables.iter().map(|own| (own.name.clone(), format!("w{}", own.name)));
        let others = [("K", "L"), ("go", "stop"), ("stop", "go")].map(|(old, new)| (old.to_owned(), new.to_owned()));
        let renaming = swaps.chain(others.into_iter().filter(|_| maker.random.bool())).collect();
        program.modules.push(Module { copy: Some((0, renaming)), ..Module::default() });
    }
    program.system = maker.one_in(3).then(|| maker.system(&program, 0..program.modules.len()));
    program.initial = has_condition.then(|| call("&", [maker.truth(2), maker.truth(1), maker.truth(2)]));
    program.labels = ["a", "b"].map(|name| (name.into(), maker.truth(2))).into();
    let actions = program.actions(&program.whole_system());
    program.rewards = ["r", "s"].map(|name| (name.into(), maker.rewards(&actions))).into();
    program
}

/// `any_program`, with many more commands that share a conjunct, which reads a variable too wide for any table.
pub fn shared_guards(seed: u64) -> Program {
    let mut program = any_program(seed);
    let (mut maker, _) = start(seed);
    maker.random = Rng::with_seed(!seed);
    program.initial = None;
    program.globals.push(Variable {
        name: "far".into(),
        values: 0..=1,
        declared: "[0..9000]".into(),
        initial: word(0),
    });
    let shared = [">", "="].map(|op| call(op, [call("+", [word("far"), word("x")]), word(maker.random.i32(0..3))]));
    for _ in 0..40 {
        let guard = call("&", [maker.pick(&shared), maker.truth(0)]);
        program.modules[0].commands.push(maker.command("", guard, &program.globals));
    }
    program
}

/// `any_program`, with labels and rewards of very many operands, each of which starts with a test.
pub fn long_terms(seed: u64) -> Program {
    let mut program = any_program(seed);
    let (mut maker, _) = start(!seed);
    maker.integers.extend(["f".into(), "K".into()]);
    maker.truths.push("g".into());
    let mut conditions = |count: usize| -> Vec<Expr> {
        let condition = |_| {
            let test = call("=", [maker.name(), word(maker.random.i32(-2..40))]);
            call("&", [test, maker.truth(1)])
        };
        (0..count).map(condition).collect()
    };
    let negated = conditions(120).into_iter().map(|condition| call("!", [condition])).collect();
    program.labels = vec![("a".into(), Expr::Call("|", conditions(120))), ("b".into(), Expr::Call("&", negated))];
    let items = (1..).zip(conditions(120)).map(|(number, guard)| (None, guard, word(number % 7)));
    let chain = (1..).zip(conditions(90)).fold(word(0), |rest, (number, guard)| call("?", [guard, word(number), rest]));
    program.rewards = vec![("r".into(), items.collect()), ("s".into(), vec![(None, word("true"), chain)])];
    program
}

/// One module that mostly goes from place to place without a choice, in lines and in cycles. `x` and `d` change now
/// and then, and `d` is read in few places.
pub fn sequence(seed: u64) -> Program {
    let (mut maker, mut program) = start(seed);
    let places = maker.random.i32(4..14);
    let is_at = |place: i32| call("=", [word("p"), word(place)]);
    let variable = |name: &str, high: i32| Variable {
        name: name.into(),
        values: 0..=high,
        declared: format!("[0..{high}]"),
        initial: word(0),
    };
    let variables = vec![variable("p", places), variable("d", 1)];
    let mut commands = Vec::new();
    // The last place is a deadlock.
    for place in (0..places).chain([maker.random.i32(0..places), maker.random.i32(0..places)]) {
        maker.integers = ["x"].into_iter().chain(maker.one_in(4).then_some("d")).map(str::to_owned).collect();
        let action = maker.pick(&["", "", "go"]);
        let rate = if maker.kind == "CTMC" { maker.pick(&[1, 3]) } else { 1 };
        let weights = if maker.one_in(4) { maker.weights() } else { vec![word(rate)] };
        let update = |weight| {
            let next = if maker.one_in(4) { maker.random.i32(0..=places) } else { place + 1 };
            let written = [&variables[1], &program.globals[0]].into_iter().take(1 + usize::from(action.is_empty()));
            let written: Vec<&Variable> = written.filter(|_| maker.one_in(4)).collect();
            (
                weight,
                written
                    .into_iter()
                    .map(|variable| maker.assignment(variable))
                    .chain([("p".into(), word(next))])
                    .collect(),
            )
        };
        commands.push(Command {
            action: action.into(),
            guard: is_at(place),
            updates: weights.into_iter().map(update).collect(),
        });
    }
    program.modules.push(Module { variables, commands, copy: None });
    program.initial =
        maker.one_in(4).then(|| call("&", [call("<=", [word("p"), word(2)]), call("=", [word("x"), word("d")])]));
    program.labels =
        vec![("a".into(), call(">=", [word("p"), word(places - 1)])), ("b".into(), is_at(maker.random.i32(0..places)))];
    maker.integers = vec!["x".into(), "p".into()];
    let actions = program.actions(&program.whole_system());
    program.rewards = ["r", "s"].map(|name| (name.into(), maker.rewards(&actions))).into();
    program
}

pub const FLAWS: [&str; 8] =
    ["constant", "guard", "reward", "label", "initial value", "ring", "server", "action reward"];

/// Copies of a module `m0` with a counter `p` and a scratch variable `d`, and a server for them. With a flaw, one
/// thing tells copies apart. Labels and rewards are named as in `any_program`.
pub fn copies(seed: u64, flaw: Option<&str>) -> Program {
    let (mut maker, mut program) = start(seed);
    let count = if flaw == Some("ring") { 3 } else { maker.random.usize(2..4) };
    let has = |wanted: &str| flaw == Some(wanted);
    let is = |name: &str, copy: usize, value: i32| call("=", [word(format!("{name}{copy}")), word(value)]);
    let each = |op: &'static str, part: &dyn Fn(usize) -> Expr| Expr::Call(op, (0..count).map(part).collect());
    let small = |name: &str, high: i32, initial: Expr| Variable {
        name: name.into(),
        values: 0..=high,
        declared: format!("[0..{high}]"),
        initial,
    };
    for copy in 0..count {
        let odd = |wanted: &str| word(i32::from(has(wanted) && copy == 1));
        program.definitions.extend([
            ("const", format!("c{copy}"), odd("constant")),
            ("const", format!("i{copy}"), odd("initial value")),
        ]);
    }

    let watched = maker.random.i32(0..3);
    let others = (1..if has("ring") { 2 } else { count }).map(|other| is("p", other, watched));
    let neighbours = Expr::Call(maker.pick(&["|", "&"]), others.collect());
    program.definitions.push(("formula", "near".into(), neighbours));
    let variables = vec![small("p0", 2, word("i0")), small("d0", 1, word(0))];
    let mut commands = Vec::new();
    for place in [0, 1, 2, maker.random.i32(0..3)] {
        maker.integers = ["x", "p0"].into_iter().chain((place == 1).then_some("d0")).map(str::to_owned).collect();
        let action = maker.pick(&["", "", "own0", "all"]);
        let special = [
            word("near"),
            call("!", [word("near")]),
            call("<=", [word("c0"), word("x")]),
            maker.truth(0),
            word("true"),
            word("true"),
        ];
        let guard = call("&", [is("p", 0, place), maker.pick(&special)]);
        let writable = [&variables[1..], &program.globals[..usize::from(action.is_empty())]].concat();
        let mut command = maker.command(action, guard, &writable);
        command.updates.iter_mut().for_each(|update| {
            update.1.push(("p0".into(), word(maker.pick(&[(place + 1) % 3, (place + 1) % 3, 0, 2]))))
        });
        commands.push(command);
    }
    let fallback = |action: &str, guard| Command {
        action: action.into(),
        guard,
        updates: vec![(
            word(1),
            vec![("p0".into(), call("min", [call("+", [word("p0"), word(1), word("c0")]), word(2)]))],
        )],
    };
    commands.push(fallback("own0", call("&", [is("p", 0, 0), call("!", [word("near")])])));
    program.modules.push(Module { variables, commands, copy: None });
    for copy in 1..count {
        let mut renaming: Vec<_> =
            ["p", "d", "c", "i", "own"].iter().map(|name| (format!("{name}0"), format!("{name}{copy}"))).collect();
        renaming.push(if has("ring") {
            ("p1".into(), format!("p{}", (copy + 1) % count))
        } else {
            (format!("p{copy}"), "p0".into())
        });
        program.modules.push(Module { copy: Some((0, renaming)), ..Module::default() });
    }

    let busy = small("busy", 1, word(0));
    let serve = |copy: usize| Command {
        action: format!("own{copy}"),
        guard: if has("guard") && copy == 0 {
            call("=", [word("busy"), word(0)])
        } else {
            call("<=", [word("busy"), word("x")])
        },
        updates: vec![(word(1), vec![("busy".into(), word(i32::from(!(has("server") && copy == 0))))])],
    };
    let release = Command {
        action: String::new(),
        guard: call("=", [word("busy"), word(1)]),
        updates: vec![(word(1), vec![("busy".into(), word(0))])],
    };
    program.modules.push(Module {
        variables: vec![busy],
        commands: (0..count).map(serve).chain([release]).collect(),
        copy: None,
    });
    if maker.one_in(3) {
        let tick = |guard| Command {
            action: maker.pick(&["", "all"]).into(),
            guard,
            updates: vec![(word(1), vec![("t".into(), call("-", [word(1), word("t")]))])],
        };
        let commands = ["<", "="].map(|op| call(op, [word("t"), word(1)])).map(tick).into();
        program.modules.push(Module { variables: vec![small("t", 1, word(0))], commands, copy: None });
    }

    program.initial = (!has("initial value") && maker.one_in(5)).then(|| {
        call(
            "&",
            [call("<=", [each("+", &|copy| word(format!("p{copy}"))), word(1)]), each("&", &|copy| is("d", copy, 0))],
        )
    });
    let chained = Expr::Call(
        "&",
        (1..count).map(|copy| call("=", [word(format!("p{}", copy - 1)), word(format!("p{copy}"))])).collect(),
    );
    let last = |copy: usize| is("p", copy, if has("label") && copy == 0 { 1 } else { 2 });
    program.labels = vec![
        ("a".into(), each(maker.pick(&["&", "|"]), &last)),
        ("b".into(), call("&", [chained, call("!=", [word("p0"), word(0)])])),
    ];
    let worth = |wanted: &str, copy: usize| word(if has(wanted) && copy == 0 { "0.3" } else { "0.1" });
    let on_states = (0..count).map(|copy| (None, is("p", copy, 0), worth("reward", copy)));
    let on_actions = (0..count).map(|copy| (Some(format!("own{copy}")), word("true"), worth("action reward", copy)));
    program.rewards = vec![
        ("r".into(), on_states.collect()),
        ("s".into(), on_actions.chain([(Some(String::new()), word("true"), word(1))]).collect()),
    ];
    program
}
