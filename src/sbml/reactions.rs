//! Reactions and rate rules as transitions, with a rule for each agent whose move is evident.

use std::cmp::Ordering;

use rug::Rational;

use super::math::Term;
use super::symbols::{Context, Role, Translator};
use super::xml::Element;
use super::{RATE_RULE, Read, poles, quoted, value};
use crate::arith::decimal;
use crate::syntax::words::{cite, spell};

/// A whole stoichiometry up to this is written as that many rules.
const MAX_RULES: usize = 16;

/// The field that says that a rate is a net one.
const REVERSIBLE: &str = "reversible: true";

const SIDES: [&str; 2] = ["listOfReactants", "listOfProducts"];

/// The species on one side of a reaction, each with its stoichiometry.
type Side<'a> = Vec<(&'a str, Term)>;

/// How a stoichiometry that has an identifier and a plain value is written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Named {
    ByValue,
    ByName,
}

/// What one firing does.
struct Effect<'a> {
    rules: Vec<String>,
    changes: Side<'a>,
    /// Factors of the rate that are 1 while the rules are right, and else undefined.
    guards: Vec<Term>,
}

impl<'a> Translator<'a> {
    /// The rate of a reaction.
    pub fn rate(&mut self, reaction: Element<'a>, context: Context) -> Read<Term> {
        let id = reaction.id()?;
        let law = reaction.child("kineticLaw");
        let law = law.ok_or_else(|| {
            reaction.error(format!("the reaction {} has no `kineticLaw`", cite(id))).hint("give it a rate")
        })?;
        let mut locals = Vec::new();
        for local in law.list("listOfParameters").chain(law.list("listOfLocalParameters")) {
            let key = (id, local.id()?);
            if !self.locals.contains_key(&key) {
                let value = Term::atom(local.number(local.require("value")?)?);
                let name = self.invent(format!("{id}_{}", key.1), &value);
                self.locals.insert(key, name.empty_if(poles::is_zero(&value.text)));
            }
            locals.push((key.1, self.locals[&key].clone()));
        }
        self.term(law.math()?, context, &locals).map(Term::number)
    }

    /// The species that a list of a reaction changes.
    fn side(&mut self, reaction: Element<'a>, list: &'static str, named: Named) -> Read<Side<'a>> {
        let mut side = Vec::new();
        for reference in reaction.list(list) {
            let id = reference.require("species")?;
            let species = self.find(id, reference)?;
            if species.element.flag("boundaryCondition", false)? {
                continue;
            }
            if species.role == Role::Switched {
                return Err(reference
                    .unsupported(&format!("a scheduled event that sets {}, which a reaction changes,", cite(id))));
            }
            if species.element.name() != "species"
                || species.rule.is_some()
                || species.element.flag("constant", false)?
            {
                let error = reference
                    .error(format!("a reaction cannot change {}, which is constant or set by a rule", cite(id)));
                return Err(error.hint("make it a boundary species"));
            }
            let own =
                reference.attribute("id").filter(|id| self.level_three && (named == Named::ByName || self.is_set(id)));
            side.push((
                id,
                match (reference.child("stoichiometryMath"), own, reference.attribute("stoichiometry")) {
                    (Some(math), ..) => self.term(math.math()?, Context::Running, &[])?.number(),
                    (_, Some(own), _) => self.symbol(own, reference, Context::Running)?,
                    (.., None) if !self.level_three => Term::atom("1"),
                    _ => Term::atom(reference.number(reference.require("stoichiometry")?)?),
                },
            ));
        }
        Ok(side)
    }

    /// The rules and changes of a reaction.
    ///
    /// A stoichiometry with an identifier is a parameter, which `--set` can change. Rules cannot follow it, so it is
    /// written into `changes` if no rule would take an agent anywhere, and is otherwise held at the file's value.
    fn effect(&mut self, reaction: Element<'a>) -> Read<Effect<'a>> {
        let mut sides =
            |named| Read::Ok([self.side(reaction, SIDES[0], named)?, self.side(reaction, SIDES[1], named)?]);
        let ([reactants, products], [named_reactants, named_products]) =
            (sides(Named::ByValue)?, sides(Named::ByName)?);
        let pairs = named_reactants.iter().zip(&reactants).chain(named_products.iter().zip(&products));
        let settable: Vec<_> =
            pairs.map(|(name, value)| (&name.1, &value.1)).filter(|(a, b)| a.text != b.text).collect();
        let (rules, changes) = moves(&reactants, &products);
        let only_births = rules.iter().all(|rule| rule.starts_with("->")) && !reaction.flag("reversible", true)?;
        if !settable.is_empty() && (rules.is_empty() || only_births) {
            return Ok(Effect {
                rules: Vec::new(),
                changes: net(&named_reactants, &named_products),
                guards: Vec::new(),
            });
        }
        let hold = |(name, value): (&Term, &Term)| {
            let guard = Term::guard(format!("{} = {}", name.text, value.text));
            self.invent(format!("stoichiometry_is_fixed_{}", self.parameters.len()), &guard)
        };
        Ok(Effect { rules, changes, guards: settable.into_iter().map(hold).collect() })
    }

    /// The fields that say what is known of a reaction's directions.
    ///
    /// One that only makes species, or only destroys them, has no second side to tell its directions by. There it
    /// matters whether the file says `reversible` or leaves it to the default, and which boundary species it lists.
    fn directions(&mut self, reaction: Element<'a>) -> Read<Option<String>> {
        if !reaction.flag("reversible", true)? {
            return Ok(None);
        }
        let listed = SIDES.map(|list| Vec::from_iter(reaction.list(list).filter_map(|it| it.attribute("species"))));
        let reactants = self.side(reaction, SIDES[0], Named::ByValue)?;
        let changes = net(&reactants, &self.side(reaction, SIDES[1], Named::ByValue)?);
        let has_side = |side: usize| {
            let sign = [Ordering::Less, Ordering::Greater][side];
            let is_on_it = |(id, by): &(&str, Term)| {
                decimal::parse(&by.text).map_or_else(|_| !listed[1 - side].contains(id), |by| by.cmp0() == sign)
            };
            changes.iter().any(is_on_it)
        };
        let Some(empty) = (0..SIDES.len()).find(|&side| !has_side(side)) else { return Ok(Some(REVERSIBLE.into())) };
        let mut fields = reaction.attribute("reversible").map_or("reversible: \"unstated\"", |_| REVERSIBLE).to_owned();
        // What is on both sides is a catalyst, and the rest of an empty side is not changed.
        let is_boundary = |id: &&&str| {
            let is_species = self.symbols.get(**id).is_some_and(|it| it.element.name() == "species");
            is_species && !listed[1 - empty].contains(id) && changes.iter().all(|change| change.0 != **id)
        };
        let boundary: Vec<_> = listed[empty].iter().filter(is_boundary).map(|id| quoted(&spell(id))).collect();
        if !boundary.is_empty() {
            fields += &format!(", boundary: [{}]", boundary.join(", "));
        }
        Ok(Some(fields))
    }

    /// The parameter that converts a reaction's extent to the amount of the species `id`, if there is one.
    fn conversion(&self, id: &str) -> Option<&'a str> {
        let species = self.symbols.get(id)?.element;
        species.attribute("conversionFactor").or(self.model.attribute("conversionFactor"))
    }

    /// Whether a firing changes some species by what is no plain constant.
    fn is_scaled(&self, reaction: Element<'a>) -> bool {
        let varies = |id: &str| self.level_three && self.symbols.get(id).is_some_and(|symbol| self.varies(*symbol));
        SIDES.iter().flat_map(|list| reaction.list(list)).any(|reference| {
            reference.child("stoichiometryMath").is_some_and(|math| !self.is_constant(math))
                || reference.attribute("id").is_some_and(varies)
                || reference.attribute("species").is_some_and(|id| self.conversion(id).is_some())
        })
    }

    /// Such a reaction as a rate rule for each of its species: `x' = factor * stoichiometry * rate`.
    fn scaled_lines(&mut self, reaction: Element<'a>) -> Read<String> {
        let reactants = self.side(reaction, SIDES[0], Named::ByName)?;
        let products = self.side(reaction, SIDES[1], Named::ByName)?;
        let (name, mut lines) = (reaction.id()?, String::new());
        let rate = self.symbol(name, reaction, Context::Running)?;
        for (id, mut by) in net(&reactants, &products) {
            if let Some(factor) = self.conversion(id) {
                by = self.symbol(factor, reaction, Context::Running)?.join('*', &by);
            }
            lines += &rate_rule(&format!("{name} on {id}"), id, &by.join('*', &rate));
        }
        Ok(lines)
    }

    /// The lines of the spec's `transitions`.
    pub fn transitions(&mut self) -> Read<String> {
        let mut lines = String::new();
        for reaction in self.model.list("listOfReactions") {
            if reaction.flag("fast", false)? {
                return Err(reaction.unsupported("a `fast` reaction"));
            }
            if self.is_scaled(reaction) {
                lines += &self.scaled_lines(reaction)?;
                continue;
            }
            let Effect { rules, changes, guards } = self.effect(reaction)?;
            let rate = guards.iter().fold(self.rate(reaction, Context::Running)?, |rate, guard| guard.join('*', &rate));
            lines += &line(reaction.id()?, &rules, &changes, self.directions(reaction)?, &rate);
        }
        for (id, symbol) in self.with_role(&[Role::State]) {
            if let Some(rule) = symbol.rule {
                let rate = self.growth(symbol, rule)?;
                let state = self.concentrations.get(id).map_or(id, String::as_str);
                lines += &rate_rule(&format!("{RATE_RULE}{id}"), state, &rate);
            }
        }
        Ok(lines)
    }
}

/// The rules of a reaction, and the changes that no rule accounts for.
fn moves<'a>(reactants: &Side<'a>, products: &Side<'a>) -> (Vec<String>, Side<'a>) {
    let whole = |term: &Term| {
        decimal::parse(&term.text).ok().filter(Rational::is_integer)?.numer().to_usize().filter(|&n| n <= MAX_RULES)
    };
    let agents = |side: &Side<'a>| {
        side.iter()
            .map(|(id, count)| Some(vec![*id; whole(count)?]))
            .collect::<Option<Vec<_>>>()
            .map(|all| all.concat())
    };
    let Some((mut leaving, mut entering)) =
        agents(reactants).zip(agents(products)).filter(|(a, b)| a.len() + b.len() <= 1000)
    else {
        return (Vec::new(), net(reactants, products));
    };
    // A species on both sides is a partner.
    let mut rules = Vec::new();
    leaving.retain(|id| {
        let partner = entering.iter().position(|other| other == id);
        rules.extend(partner.map(|at| format!("{id} -> {}", entering.remove(at))));
        partner.is_none()
    });
    let alike = |side: &[&str]| side.iter().all(|id| *id == side[0]);
    if leaving.len() == entering.len() && alike(&leaving) && alike(&entering) {
        return (
            leaving.iter().zip(&entering).map(|(from, to)| format!("{from} -> {to}")).chain(rules).collect(),
            Vec::new(),
        );
    }
    rules.extend(entering.iter().map(|to| format!("-> {to}")));
    if entering.is_empty() {
        rules.extend(leaving.drain(..).map(|from| format!("{from} ->")));
    }
    (rules, net(&leaving.into_iter().map(|id| (id, Term::atom("1"))).collect(), &Vec::new()))
}

/// The net change of each species.
fn net<'a>(reactants: &Side<'a>, products: &Side<'a>) -> Side<'a> {
    let mut sums = std::collections::BTreeMap::<&str, Term>::new();
    for (sign, (id, count)) in products.iter().map(|it| ('+', it)).chain(reactants.iter().map(|it| ('-', it))) {
        let sum = sums.entry(id).or_insert_with(|| Term::atom("0"));
        *sum = match (decimal::parse(&sum.text), decimal::parse(&count.text)) {
            (Ok(sum), Ok(count)) => Term::atom(decimal::show(&if sign == '+' { sum + count } else { sum - count })),
            _ => sum.join(sign, count),
        };
    }
    sums.into_iter().collect()
}

/// The transition that makes `state` grow at `rate`.
fn rate_rule(name: &str, state: &str, rate: &Term) -> String {
    line(name, &[], &[(state, Term::atom("1"))], Some(REVERSIBLE.into()), rate)
}

fn line(name: &str, rules: &[String], changes: &[(&str, Term)], directions: Option<String>, rate: &Term) -> String {
    let mut fields = vec![format!("name: {}", quoted(name))];
    if !rules.is_empty() {
        fields.push(format!("rules: [{}]", rules.iter().map(|rule| quoted(rule)).collect::<Vec<_>>().join(", ")));
    }
    if !changes.is_empty() || rules.is_empty() {
        let changes: Vec<_> = changes.iter().map(|(id, by)| format!("{}: {}", quoted(id), value(&by.text))).collect();
        fields.push(format!("changes: {{{}}}", changes.join(", ")));
    }
    fields.extend(directions);
    let note = if changes.is_empty() {
        ""
    } else {
        "        // To follow an agent through this, replace `changes` by a rule for each agent.\n"
    };
    format!("{note}        ({},\n         rate: {}),\n", fields.join(", "), quoted(&rate.text))
}
