//! Seeded random properties of given forms, over the labels `a` and `b` and the rewards `r` and `s`.

use fastrand::Rng;

/// In a template, `@` is a direction, `A` the goal and `B` another state formula. `=!` is a threshold on the true value.
const TEMPLATES: &[(&[&str], &str)] = &[
    (&["reach"], "P@=? [ F A ]"),
    (&["reach"], "P@=? [ F A ]"),
    (&["reach"], "P@=? [ (!B) U A ]"),
    (&["reach"], "P@=? [ G !A ]"),
    (&["reach"], "P@=? [ (!A) W B ]"),
    (&["reach"], "P>=1 [ F A ]"),
    (&["reach", "threshold"], "P@=! [ F A ]"),
    (&["reach", "threshold"], "P@=! [ (!B) U A ]"),
    (&["reward until"], "R{\"r\"}@=? [ F A ]"),
    (&["reward until", "step rewards"], "R{\"s\"}@=? [ F A ]"),
    (&["reward until", "threshold"], "R{\"r\"}@=! [ F A ]"),
    (&["deadline"], "P@=? [ F<=3 A ]"),
    (&["deadline"], "P@=? [ G<=2 !A ]"),
    (&["deadline", "threshold"], "P>0.371 [ (!B) U<=3 A ]"),
    (&["window"], "P@=? [ (!B) U[1,3] A ]"),
    (&["next", "ltl"], "P@=? [ X (X A) ]"),
    (&["ltl"], "P@=? [ (F A) & (F B) ]"),
    (&["reward over"], "R{\"r\"}@=? [ I=2 ]"),
    (&["reward over", "step rewards"], "R{\"s\"}@=? [ C<=3 ]"),
    (&["long run"], "S@=? [ A ]"),
    (&["limited", "ltl"], "P@=? [ F^{rew{\"r\"}<=1} A ]"),
    (&["conditional", "ltl"], "P@=? [ F A || F B ]"),
    (&["multi", "reach"], "multi(P@=? [ F A ], P>0 [ F B ])"),
    (&["paths"], "E [ (!B) U A ]"),
    (&["paths", "next"], "E [ X A ]"),
    (&["nested", "reach", "ltl"], "P@=? [ F P>=1 [ F A ] ]"),
    (&["nested", "deadline", "ltl"], "P@=? [ F<=1 P>0 [ F<=1 A ] ]"),
    (&["all states", "reach"], "filter(max, P@=? [ F A ], B | \"init\")"),
    (&["all states", "deadline"], "filter(max, P@=? [ F<=2 A ], B | \"init\")"),
    (&["local", "reach"], "B => P>0 [ F A ]"),
    (&["local", "deadline"], "B => P>0 [ F<=2 A ]"),
];

/// What is preserved besides properties, each with a property that the quotient must then answer as it stands.
const PROBES: [(&str, &str); 3] =
    [("labels", "P@=? [ (!\"b\") U \"a\" ]"), ("rewards", "R{\"r\"}@=? [ C<=3 ]"), ("actions", "P@=? [ F<=3 \"a\" ]")];

#[derive(Debug, Default)]
pub struct Questions {
    pub forms: Vec<&'static str>,
    pub properties: Vec<String>,
    pub probes: Vec<String>,
}

impl Questions {
    /// One to three, which mostly share their goal and direction. The first has the form `wanted`, and `fits` accepts
    /// the forms of all. `None` if there is no such property.
    pub fn new(random: &mut Rng, kind: &str, wanted: &str, fits: impl Fn(&[&str]) -> bool) -> Option<Self> {
        let mut questions = Self::default();
        let directions: &[&str] = match kind {
            "DTMC" | "CTMC" => &[""],
            "CTMDP" => &["max"],
            _ => &["min", "max"],
        };
        let mut direction = *random.choice(directions)?;
        if let Some(&(form, probe)) = PROBES.iter().find(|probe| probe.0 == wanted) {
            questions.forms = vec!["labels", form];
            questions.probes.push(probe.replace('@', direction));
            return fits(&questions.forms).then_some(questions);
        }
        let goals = ["\"a\"", "\"a\"", "(\"a\" | \"b\")", "(\"a\" | \"b\")", "\"b\""];
        let mut goal = random.choice(goals)?;
        for index in 0..random.choice([1, 1, 1, 2, 2, 3])? {
            let is_fit = |forms: &[&str]| fits(forms) && (index > 0 || forms.contains(&wanted));
            let (forms, template) = random.choice(TEMPLATES.iter().filter(|own| is_fit(own.0)).collect::<Vec<_>>())?;
            let other = if goal == "\"b\"" { "\"a\"" } else { "\"b\"" };
            questions.forms.extend(*forms);
            questions.properties.push(template.replace('@', direction).replace('A', goal).replace('B', other));
            if random.u8(..3) == 0 {
                (goal, direction) = (random.choice(goals)?, random.choice(directions)?);
            }
        }
        Some(questions)
    }

    /// Whether the exact reference answers them all.
    pub fn are_exact(&self) -> bool {
        self.forms.iter().all(|form| ["reach", "reward until", "step rewards", "threshold"].contains(form))
    }
}
