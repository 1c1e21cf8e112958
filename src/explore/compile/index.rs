//! Finds, among very many conditions, the few that can hold in a state.
//!
//! Most conditions start with tests that compare a *subject*, such as a variable, with constants. An index groups the
//! conditions by a subject and by the values that they allow it, and each group likewise by a further subject. A state
//! enters only the groups whose test it passes.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::code::{Code, Compiler, Machine, Routine};
use crate::expression::ast::{Op, Type};
use crate::expression::terms::{Form, Term, Terms};

/// Fewer conditions than this on one subject are tested one by one.
const FEW: usize = 3;
const MAX_DEPTH: usize = 64;
/// A table of values may have this many entries for each group.
const TABLE_EACH: usize = 32;
/// The tests beside a disjunction are repeated for each of its operands, so there may be only this many.
const MAX_REPEATED: usize = 8;

/// Whether an integer or a truth value that cannot fail lies between two ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Test<Subject = Term> {
    pub subject: Subject,
    pub low: i64,
    pub high: i64,
}

impl Test {
    /// The test that passes exactly where a condition that cannot fail has the value `truth`.
    fn of(terms: &Terms, condition: Term, truth: bool) -> Option<Self> {
        let (op, operands) = match terms.form(condition) {
            Form::Variable(_) => return Some(Self { subject: condition, low: truth.into(), high: truth.into() }),
            Form::Apply(Op::Not, operands) => return Self::of(terms, operands[0], !truth),
            Form::Apply(op, operands) => (*op, operands),
            Form::Constant(_) => return None,
        };
        let &[left, right] = &operands[..] else { return None };
        if terms.type_of(left) == Type::Real || terms.type_of(right) == Type::Real {
            return None;
        }
        let is_mirrored = terms.number(left).is_some();
        let (subject, bound) = if is_mirrored { (right, left) } else { (left, right) };
        let bound = terms.number(bound)? as i64;
        let (is_below, is_strict) = match op {
            Op::Equal | Op::Unequal if truth == (op == Op::Equal) => {
                return Some(Self { subject, low: bound, high: bound });
            }
            Op::Less | Op::AtMost => (true, op == Op::Less),
            Op::Greater | Op::AtLeast => (false, op == Op::Greater),
            _ => return None,
        };
        let gap = i64::from(is_strict == truth);
        Some(match (is_below != is_mirrored) == truth {
            true => Self { subject, low: i32::MIN.into(), high: bound - gap },
            false => Self { subject, low: bound + gap, high: i32::MAX.into() },
        })
    }

    fn compile(&self, compiler: &mut Compiler) -> Test<Routine> {
        Test { subject: compiler.compile(self.subject), low: self.low, high: self.high }
    }
}

/// What tests say of a condition.
pub struct Cover {
    /// Unless all tests of one of these pass, the condition is false and has no fault. Each is sorted, and tests a
    /// subject once.
    pub cases: Vec<Vec<Test>>,
    /// If they do pass, it is the conjunction of these.
    pub rest: Vec<Term>,
}

impl Cover {
    pub fn new(terms: &Terms, condition: Term) -> Self {
        let (tests, rest) = leading_tests(terms, condition);
        let operands = |&conjunct: &Term| -> Option<Vec<Vec<Test>>> {
            let Form::Apply(Op::Or, operands) = terms.form(conjunct) else { return None };
            let each = operands.iter().map(|&operand| leading_tests(terms, operand).0);
            each.map(|own| (!own.is_empty()).then(|| [&tests[..], &own].concat())).collect()
        };
        let mut safe = rest.iter().take_while(|&&conjunct| tests.len() <= MAX_REPEATED && !terms.can_fail(conjunct));
        let cases = safe.find_map(operands).unwrap_or_else(|| vec![tests]);
        let is_false = terms.number(condition) == Some(0.0);
        Self { cases: cases.into_iter().filter(|_| !is_false).filter_map(intersect).collect(), rest }
    }

    /// The cases of the condition's negation.
    pub fn cases_against(terms: &Terms, condition: Term) -> Vec<Vec<Test>> {
        match terms.form(condition) {
            Form::Apply(Op::Not, operands) => Self::new(terms, operands[0]).cases,
            _ => {
                let safe = terms.parts(Op::Or, condition).into_iter().take_while(|&operand| !terms.can_fail(operand));
                intersect(safe.filter_map(|operand| Test::of(terms, operand, false)).collect()).into_iter().collect()
            }
        }
    }
}

/// The conjuncts that are tests, and the others. What follows a conjunct that can fail must not hide the failure.
fn leading_tests(terms: &Terms, condition: Term) -> (Vec<Test>, Vec<Term>) {
    let mut tests = Vec::new();
    let mut rest = Vec::new();
    let mut keeps_order = false;
    for conjunct in terms.parts(Op::And, condition) {
        keeps_order |= terms.can_fail(conjunct);
        match Test::of(terms, conjunct, true).filter(|_| !keeps_order) {
            Some(test) => tests.push(test),
            None if terms.number(conjunct) == Some(1.0) => {}
            None => rest.push(conjunct),
        }
    }
    (tests, rest)
}

/// One test a subject, or `None` if they cannot all pass.
fn intersect(mut tests: Vec<Test>) -> Option<Vec<Test>> {
    tests.sort_unstable();
    tests.dedup_by(|later, kept| {
        let is_same = later.subject == kept.subject;
        if is_same {
            kept.low = kept.low.max(later.low);
            kept.high = kept.high.min(later.high);
        }
        is_same
    });
    tests.iter().all(|test| test.low <= test.high).then_some(tests)
}

/// A number to report, and the tests on which that depends.
pub type Case = (u32, Vec<Test>);
type Tests = Box<[Test<Routine>]>;

#[derive(Clone)]
pub struct Index {
    /// The tests that all of its cases have.
    shared: Tests,
    singles: Box<[(u32, Tests)]>,
    splits: Box<[Split]>,
}

#[derive(Clone)]
struct Split {
    subject: Routine,
    /// Sorted by their low ends. They form a search tree, whose root is the middle one.
    arms: Box<[Arm]>,
    /// For each value from the lowest on, its arm, or none that exists. Empty if arms overlap, or lie far apart.
    table: Box<[u32]>,
}

#[derive(Clone)]
struct Arm {
    low: i64,
    high: i64,
    /// The highest end in its subtree.
    reach: i64,
    index: Index,
}

impl Index {
    pub fn new(cases: Vec<Case>, compiler: &mut Compiler) -> Self {
        Self::at_depth(cases, 0, compiler)
    }

    fn at_depth(mut cases: Vec<Case>, depth: usize, compiler: &mut Compiler) -> Self {
        let mut shared = cases.first().map_or(Vec::new(), |case| case.1.clone());
        for (_, tests) in &cases {
            shared.retain(|test| tests.binary_search(test).is_ok());
        }
        let mut counts = FxHashMap::<Term, usize>::default();
        for (_, tests) in &mut cases {
            tests.retain(|test| shared.binary_search(test).is_err());
            for test in tests {
                *counts.entry(test.subject).or_default() += 1;
            }
        }
        let mut singles = Vec::new();
        let mut groups = BTreeMap::<Term, BTreeMap<[i64; 2], Vec<Case>>>::new();
        for (number, mut tests) in cases {
            let commonest = (0..tests.len()).max_by_key(|&position| counts[&tests[position].subject]);
            match commonest.filter(|&position| counts[&tests[position].subject] >= FEW && depth < MAX_DEPTH) {
                Some(position) => {
                    let Test { subject, low, high } = tests.remove(position);
                    groups.entry(subject).or_default().entry([low, high]).or_default().push((number, tests));
                }
                None => singles.push((number, tests.iter().map(|test| test.compile(compiler)).collect())),
            }
        }
        let mut splits = Vec::new();
        for (subject, by_ends) in groups {
            let arm = |([low, high], cases): ([i64; 2], _)| Arm {
                low,
                high,
                reach: high,
                index: Self::at_depth(cases, depth + 1, compiler),
            };
            let mut arms: Box<[Arm]> = by_ends.into_iter().map(arm).collect();
            set_reaches(&mut arms);
            splits.push(Split { subject: compiler.compile(subject), table: table(&arms), arms });
        }
        let shared = shared.iter().map(|test| test.compile(compiler)).collect();
        Self { shared, singles: singles.into(), splits: splits.into() }
    }

    /// How many things a state looks at before it enters any group.
    pub fn breadth(&self) -> usize {
        self.singles.len() + self.splits.len()
    }

    /// Appends the numbers of the cases whose tests pass, ascending and each once.
    #[inline]
    pub fn find(&self, code: &Code, state: &[u64], machine: &mut Machine, out: &mut Vec<u32>) {
        let first = out.len();
        self.visit(&mut Visit { code, state, machine, out });
        if !out[first..].is_sorted_by(|a, b| a < b) {
            out[first..].sort_unstable();
            let mut last = first;
            for position in first + 1..out.len() {
                last += usize::from(out[position] != out[last]);
                out[last] = out[position];
            }
            out.truncate(last + 1);
        }
    }

    fn visit(&self, visit: &mut Visit) {
        if !visit.passes(&self.shared) {
            return;
        }
        for (number, tests) in &self.singles {
            if visit.passes(tests) {
                visit.out.push(*number);
            }
        }
        for Split { subject, arms, table } in &self.splits {
            let value = visit.value(*subject);
            if table.is_empty() {
                visit.arms(arms, value);
            } else if let Some(arm) = table.get((value - arms[0].low) as usize).and_then(|&arm| arms.get(arm as usize))
            {
                arm.index.visit(visit);
            }
        }
    }
}

fn table(arms: &[Arm]) -> Box<[u32]> {
    let low = arms[0].low;
    let high = arms[arms.len() - 1].high;
    if high - low >= (TABLE_EACH * arms.len()) as i64 || !arms.is_sorted_by(|a, b| a.high < b.low) {
        return Box::default();
    }
    let mut table = vec![u32::MAX; (high - low + 1) as usize];
    for (number, arm) in (0..).zip(arms) {
        table[(arm.low - low) as usize..=(arm.high - low) as usize].fill(number);
    }
    table.into()
}

/// Returns that of the root.
fn set_reaches(arms: &mut [Arm]) -> i64 {
    let (left, rest) = arms.split_at_mut(arms.len() / 2);
    let Some((root, right)) = rest.split_first_mut() else { return i64::MIN };
    root.reach = root.high.max(set_reaches(left)).max(set_reaches(right));
    root.reach
}

struct Visit<'a> {
    code: &'a Code,
    state: &'a [u64],
    machine: &'a mut Machine,
    out: &'a mut Vec<u32>,
}

impl Visit<'_> {
    #[inline(always)]
    fn value(&mut self, subject: Routine) -> i64 {
        self.code.integer(subject, self.state, self.machine).into()
    }

    #[inline(always)]
    fn passes(&mut self, tests: &[Test<Routine>]) -> bool {
        tests.iter().all(|test| (test.low..=test.high).contains(&self.value(test.subject)))
    }

    fn arms(&mut self, mut arms: &[Arm], value: i64) {
        while let Some(root) = arms.get(arms.len() / 2).filter(|root| root.reach >= value) {
            self.arms(&arms[..arms.len() / 2], value);
            if root.low > value {
                return;
            } else if root.high >= value {
                root.index.visit(self);
            }
            arms = &arms[arms.len() / 2 + 1..];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::explore::compile::layout::Layout;
    use crate::expression::ast::Value;
    use crate::expression::scope::{Declared, Scope};

    fn condition(scope: &mut Scope, random: &mut fastrand::Rng, depth: u8) -> Term {
        if depth > 0 && random.u8(..4) > 0 {
            let op = [Op::And, Op::And, Op::Or, Op::Not][random.usize(..4)];
            let count = if op == Op::Not { 1 } else { random.usize(2..4) };
            let operands = (0..count).map(|_| condition(scope, random, depth - 1)).collect();
            return scope.terms.apply(op, operands);
        }
        let [x, y, flag] = [random.usize(..2), 1, 2].map(|variable| scope.variable(variable));
        let subject = match random.u8(..8) {
            0 => return flag,
            1 => scope.terms.apply(Op::Plus, vec![x, y]),
            2 => scope.terms.apply(Op::Mod, vec![x, y]),
            _ => x,
        };
        let mut sides = vec![subject, scope.terms.constant(Value::Int(random.i32(-4..6)))];
        random.shuffle(&mut sides);
        let ops = [Op::Equal, Op::Equal, Op::Unequal, Op::Less, Op::AtMost, Op::Greater, Op::AtLeast];
        scope.terms.apply(ops[random.usize(..ops.len())], sides)
    }

    #[test]
    fn an_index_and_the_rests_decide_what_each_condition_does() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut scope = Scope::default();
        for (of_type, range) in [(Type::Int, -3..=4), (Type::Int, -1..=2), (Type::Bool, 0..=1)] {
            scope.terms.declare(&range);
            scope.variables.push(Declared { name: String::new(), of_type, range });
        }
        let layout = Layout::new(&scope.variables);
        let mut spared = 0;
        for _ in 0..100 {
            let all: Vec<Term> = (0..random.usize(..80)).map(|_| condition(&mut scope, &mut random, 2)).collect();
            let covers: Vec<Cover> = all.iter().map(|&term| Cover::new(&scope.terms, term)).collect();
            let rests: Vec<Term> = covers.iter().map(|cover| scope.terms.apply(Op::And, cover.rest.clone())).collect();
            let mut compiler = Compiler::new(&scope.terms, &layout);
            let mut index = |each: Vec<Vec<Vec<Test>>>| {
                let cases = (0..).zip(each).flat_map(|(number, cases)| cases.into_iter().map(move |own| (number, own)));
                Index::new(cases.collect(), &mut compiler)
            };
            let holding = index(covers.into_iter().map(|cover| cover.cases).collect());
            let failing = index(all.iter().map(|&term| Cover::cases_against(&scope.terms, term)).collect());
            let pairs: Vec<_> =
                all.iter().zip(rests).map(|(&a, b)| [a, b].map(|term| compiler.compile(term))).collect();
            let code = &compiler.code;
            let mut machine = compiler.code.machine();
            for bits in 0..64 {
                let state = layout.pack([bits % 8 - 3, bits / 8 % 4 - 1, bits / 32]);
                let [may_hold, may_fail] = [&holding, &failing].map(|index| {
                    let mut found = Vec::new();
                    index.find(code, &state, &mut machine, &mut found);
                    assert!(found.is_sorted_by(|a, b| a < b));
                    found
                });
                for (number, pair) in (0..).zip(&pairs) {
                    let [whole, rest] = pair.map(|routine| {
                        let holds = code.holds(routine, &state, &mut machine);
                        machine.fault.take().map_or(Ok(holds), Err)
                    });
                    assert_eq!(whole, if may_hold.contains(&number) { rest } else { Ok(false) });
                    assert!(may_fail.contains(&number) || whole == Ok(true));
                }
                spared += pairs.len() - may_hold.len();
            }
        }
        assert!(spared > 50_000, "{spared}");
    }
}
