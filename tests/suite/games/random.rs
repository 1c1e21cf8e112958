//! Seeded random games of three players, with the labels `a` and `b` and the rewards `r`, and properties for them.

use std::fmt::Write;

use fastrand::Rng;
use simmin::{Model, ModelBuilder, ModelType};

pub const COALITIONS: [&str; 8] = ["<<>>", "<<1>>", "<<2>>", "<<3>>", "<<1,2>>", "<<1,3>>", "<<2,3>>", "<<*>>"];

/// `#` is a coalition, `@` a direction and `%` a comparison.
pub const TEMPLATES: &[(&[&str], &str)] = &[
    (&["reach"], r##"# P@=? [ F "a" ]"##),
    (&["reach"], r##"# P@=? [ (!"b") U "a" ]"##),
    (&["reach"], r##"# P@=? [ G (!"a") ]"##),
    (&["reach"], r##"# P>=1 [ F "a" ]"##),
    (&["reach"], r##"# P<=0 [ F "b" ]"##),
    (&["reach"], r##"# P>0 [ G (!"a") ]"##),
    (&["reach", "threshold"], r##"# P%0.371 [ F "a" ]"##),
    (&["reward until"], r##"# R{"r"}@=? [ F "a" ]"##),
    (&["reward until"], r##"# R{"r"}@=? [ Fc "a" ]"##),
    (&["reward until"], r##"# R{"r"}<=0 [ F "a" ]"##),
    (&["reward until"], r##"# R{"r"}>0 [ Fc "a" ]"##),
    (&["reward until", "step rewards"], r##"# R{"r"}@=? [ F "a" ]"##),
    (&["reward until", "step rewards"], r##"# R{"r"}@=? [ Fc "a" ]"##),
    (&["reward until", "threshold"], r##"# R{"r"}%1.371 [ F "a" ]"##),
    (&["deadline"], r##"# P@=? [ F<=4 "a" ]"##),
    (&["deadline"], r##"# P@=? [ G<=2 (!"a") ]"##),
    (&["deadline", "threshold"], r##"# P%0.371 [ (!"b") U<=3 "a" ]"##),
    (&["window", "ltl"], r##"# P@=? [ F>=2 "b" ]"##),
    (&["window", "ltl"], r##"# P@=? [ F[1,3] "b" ]"##),
    (&["next", "ltl"], r##"# P@=? [ X "a" ]"##),
    (&["next", "ltl"], r##"# P@=? [ X (X "a") ]"##),
    (&["reward over"], r##"# R{"r"}@=? [ I=2 ]"##),
    (&["reward over"], r##"# R{"r"}@=? [ C ]"##),
    (&["reward over", "step rewards"], r##"# R{"r"}@=? [ C<=3 ]"##),
    (&["nested", "reach", "ltl"], r##"# P@=? [ F (<<2>> P>=1 [ F "a" ]) ]"##),
    (&["nested", "deadline", "ltl", "threshold"], r##"# P@=? [ F<=1 (# P%0.371 [ F<=2 "a" ]) ]"##),
    (&["all states", "reach"], r##"filter(min, # P@=? [ (!"a") U "b" ])"##),
    (&["local", "reach"], r##"(!"b") & (# P>0 [ F "a" ])"##),
    (&["local", "deadline"], r##"(!"b") & (# P>0 [ F<=2 "a" ])"##),
];

pub fn fill(template: &str, coalition: &str, maximises: bool) -> String {
    let (direction, comparison) = if maximises { ("max", ">=") } else { ("min", "<") };
    template.replace('#', coalition).replace('@', direction).replace('%', comparison)
}

/// One to three, which mostly share their coalition and direction. The first has the form `wanted`, and `fits` accepts
/// the forms of all.
pub fn properties(random: &mut Rng, wanted: &str, fits: impl Fn(&[&str]) -> bool) -> Vec<String> {
    let mut properties = Vec::new();
    let mut play = None;
    for index in 0..random.choice([1, 1, 1, 2, 3]).unwrap() {
        let suits = |own: &&(&[&str], &str)| fits(own.0) && (index > 0 || own.0.contains(&wanted));
        let Some((_, template)) = random.choice(TEMPLATES.iter().filter(suits).collect::<Vec<_>>()) else { break };
        if play.is_none() || random.u8(..3) == 0 {
            play = Some((*COALITIONS.get(random.usize(..9)).unwrap_or(&""), random.bool()));
        }
        properties.extend(play.map(|(coalition, maximises)| fill(template, coalition, maximises)));
    }
    properties
}

#[derive(Debug, Clone)]
pub struct Place {
    pub owner: usize,
    pub is_a: bool,
    pub is_b: bool,
    pub reward: f64,
    /// Each with its reward.
    pub choices: Vec<(Vec<(usize, f64)>, f64)>,
}

#[derive(Debug, Clone)]
pub struct Game(pub Vec<Place>);

impl Game {
    /// The last state is the goal, and the one before it a trap. Sure steps are common, and so end components are, in which
    /// several players choose. With `is_acyclic`, the other states lead only to later ones.
    pub fn new(random: &mut Rng, count: usize, is_acyclic: bool) -> Self {
        const SHAPES: [&[f64]; 6] = [&[1.0], &[1.0], &[1.0], &[0.5, 0.5], &[0.25, 0.75], &[0.125, 0.375, 0.5]];
        let has_step_rewards = random.bool();
        let mut places: Vec<Place> = Vec::new();
        for state in 0..count {
            let is_end = state + 2 >= count && (is_acyclic || random.u8(..8) > 0);
            let earned = |random: &mut Rng| random.choice([0.0, 0.0, 0.0, 1.0, 2.0]).unwrap();
            let mut choices = Vec::new();
            for _ in 0..if is_end { 0 } else { random.choice([1, 1, 2, 2, 2, 3]).unwrap() } {
                let mut target = || {
                    if is_acyclic || random.bool() {
                        random.usize((state + 1).min(count - 1)..count)
                    } else {
                        random.usize(..count)
                    }
                };
                let targets = [target(), target(), target()];
                let row = targets.into_iter().zip(random.choice(SHAPES).unwrap().iter().copied()).collect();
                choices.push((row, if has_step_rewards { earned(random) } else { 0.0 }));
            }
            choices.extend(is_end.then(|| (vec![(state, 1.0)], 0.0)));
            let is_b = state + 2 == count || state > 0 && random.u8(..6) == 0;
            let mut place =
                Place { owner: random.usize(..3), is_a: state + 1 == count, is_b, reward: earned(random), choices };
            // A twin with fewer choices, or with another owner, is what simulation and merging look for.
            if let Some(twin) = places.last().filter(|_| !is_acyclic && state > 1 && !is_end && random.u8(..3) == 0) {
                place = Place { owner: if random.bool() { twin.owner } else { place.owner }, ..twin.clone() };
                place.choices.truncate(random.usize(1..4));
            }
            places.push(place);
        }
        Self(places)
    }

    pub fn of(model: &Model) -> Self {
        let holds =
            |name: &str, state| model.labels().any(|mut label| label.0 == name && label.1.any(|own| own == state));
        let place = |state: usize| Place {
            owner: model.owner(state).unwrap(),
            is_a: holds("a", state),
            is_b: holds("b", state),
            reward: model.state_reward("r", state).unwrap(),
            choices: model.choices(state).map(Vec::from_iter).zip(model.choice_rewards("r", state).unwrap()).collect(),
        };
        assert_eq!(model.initial_states().collect::<Vec<_>>(), [0]);
        Self((0..model.size().states).map(place).collect())
    }

    pub fn model(&self) -> Model {
        let mut builder = ModelBuilder::new(ModelType::Smg, self.0.len());
        let those = |is_meant: &dyn Fn(&Place) -> bool| {
            (0..self.0.len()).filter(|&own| is_meant(&self.0[own])).collect::<Vec<_>>()
        };
        builder.label("a", those(&|place| place.is_a)).label("b", those(&|place| place.is_b));
        for (player, name) in ["one", "two", "three"].into_iter().enumerate() {
            builder.player(name, those(&|place| place.owner == player));
        }
        for (state, place) in self.0.iter().enumerate() {
            builder.state_reward("r", state, place.reward);
            for (position, (row, reward)) in place.choices.iter().enumerate() {
                builder
                    .choice(state, row.iter().copied())
                    .reward("r", *reward)
                    .action(["go", "go", "stop"][position % 3]);
            }
        }
        builder.build().unwrap()
    }
}

/// Two copies of a module belong to the first two players, and the third says which of them goes on. Each has a line of
/// sure steps and a variable that is dead in most places. Nothing reads the clock. With `has_one_owner`, both
/// copies are the first player's.
pub fn source(random: &mut Rng, has_one_owner: bool) -> String {
    let mut text = "smg
player one m0, [own0] endplayer
player two m1, [own1] endplayer
player three referee endplayer
global go0 : bool; global go1 : bool;
module referee
[] !go0 & !go1 -> 0.75:(go0'=true) + 0.25:(go1'=true);
[] !go0 & !go1 -> 0.25:(go0'=true) + 0.75:(go1'=true);
endmodule
module clock k : bool; [own0] true -> (k'=!k); [own1] true -> (k'=!k); endmodule
module m0 p0 : [0..6]; d0 : [0..1];
[] go0 & p0=1 -> (p0'=2);
[] go0 & p0=2 -> (p0'=3)&(d0'=1);
[own0] go0 & p0=3 & d0=0 -> (p0'=4);
[own0] go0 & p0>=5 -> (go0'=false);
"
    .to_owned();
    if has_one_owner {
        text = text.replace("endplayer\nplayer two m1, [own1]", ", m1, [own1] endplayer player two");
    }
    for place in [0, 0, 3, 3, 4, 4] {
        let mut branch = || match random.choice([0, 1, 1, 3, 4, 5, 6, 6]).unwrap() {
            3 => format!("(p0'=3)&(d0'={})&(go0'=false)", random.u8(..2)),
            1 => "(p0'=1)".to_owned(),
            target => format!("(p0'={target})&(go0'=false)"),
        };
        let update = format!("0.25:{} + 0.75:{}", branch(), branch());
        writeln!(text, "[{}] go0 & p0={place} -> {update};", random.choice(["", "own0"]).unwrap()).unwrap();
    }
    let (marked, paid) = (random.usize(3..6), random.usize(..5));
    let on_actions = if random.bool() { "[own0] p0<5 : 2; [own1] p1<5 : 2;" } else { "" };
    text + &format!(
        "endmodule
module m1 = m0 [p0=p1, d0=d1, go0=go1, own0=own1] endmodule
label \"a\" = p0=6 | p1=6;
label \"b\" = p0={marked} | p1={marked};
rewards \"r\" p0={paid} : 1; p1={paid} : 1; {on_actions} endrewards
"
    )
}
