//! A finite population with its tagged agents, as a continuous-time Markov chain in PRISM's language.

mod close_calls;
mod demands;
mod events;
mod reach;
mod spelling;
mod whole;

use std::fmt::Write;

use self::events::Pickers;
use self::spelling::{Names, Speller, Spelt};
use super::system::{Event, System};
use crate::model::{Expr, Following, Model};
use crate::syntax::words::cite;
use crate::syntax::{Diagnostic, printable};

/// The most commands in an export.
const MAX_COMMANDS: usize = 200_000;

/// One way in which an event can treat the tagged agents so far.
#[derive(Clone)]
struct Case {
    guards: Vec<String>,
    /// The factors of its probability.
    chance: Vec<String>,
    moves: Vec<String>,
    /// For each of the event's draws, the tagged agents seen in its state, and the moves not yet given to one.
    pools: Vec<(usize, Vec<usize>)>,
}

/// Every way in which `event` can treat the tagged agents, each of whom can be in the states `reached`.
fn cases(event: &Event, counts: &[String], reached: &[Vec<bool>]) -> Option<Vec<Case>> {
    let pools =
        event.draws.iter().map(|draw| (0, draw.to.iter().copied().filter(|&to| to != draw.from).collect())).collect();
    let mut cases = vec![Case { guards: Vec::new(), chance: Vec::new(), moves: Vec::new(), pools }];
    for (agent, reached) in reached.iter().enumerate() {
        let (name, draws) =
            (format!("agent{}", agent + 1), || event.draws.iter().enumerate().filter(|(_, draw)| reached[draw.from]));
        for case in std::mem::take(&mut cases) {
            let mut elsewhere = case.clone();
            elsewhere.guards.extend(draws().map(|(_, draw)| format!("{name}!={}", draw.from)));
            cases.push(elsewhere);
            for (index, draw) in draws() {
                let (count, (seen, open)) = (&counts[draw.from], &case.pools[index]);
                let mut there = case.clone();
                there.guards.push(format!("{name}={}", draw.from));
                there.pools[index].0 += 1;
                for (slot, &to) in open.iter().enumerate().filter(|&(slot, to)| !open[..slot].contains(to)) {
                    let mut picked = there.clone();
                    picked
                        .chance
                        .push(format!("{}.0/({count}-{seen})", open.iter().filter(|&&other| other == to).count()));
                    picked.moves.push(format!("({name}'={to})"));
                    picked.pools[index].1.remove(slot);
                    cases.push(picked);
                }
                there.guards.push(format!("{count}>{}", seen + open.len()));
                there.chance.push(format!("(1.0 - {}.0/({count}-{seen}))", open.len()));
                cases.push(there);
            }
            (cases.len() <= MAX_COMMANDS).then_some(())?;
        }
    }
    Some(cases)
}

/// The condition that one of the `guards` holds, as a balanced tree so that no reader of it recurses deeply.
fn any(guards: &[String]) -> String {
    match guards.split_at(guards.len() / 2) {
        ([], []) => "false".into(),
        ([], [only]) => format!("({only})"),
        (left, right) => format!("({} | {})", any(left), any(right)),
    }
}

struct Exporter<'a> {
    system: System<'a>,
    speller: Speller<'a>,
    pickers: Pickers,
    from: &'a [usize],
    names: Names,
    text: String,
}

/// What to export.
pub struct Export<'a> {
    /// The counts start at this many times the spec's amounts.
    pub size: u64,
    /// The start state of each tagged agent.
    pub from: &'a [usize],
    /// How they move, unless that is by the spec's own rules.
    pub following: Option<&'a Following>,
    /// No count may pass this.
    pub cap: Option<u64>,
    /// Whether a net rate that a spec writes may be exported as its two directions. One from SBML always is.
    pub both_directions: bool,
}

/// Fails if a rate that the spec writes as one would be exported as two.
fn refuse_net_rates(system: &System<'_>) -> Result<(), Diagnostic> {
    let model = system.model;
    let fires_backwards = |&index: &usize| model.is_backward(index) && !system.is_idle(&system.events[index]);
    let Some(net) = (0..model.transitions.len()).find(fires_backwards).map(|index| &model.transitions[index]) else {
        return Ok(());
    };
    let message = format!("{} is reversible, and PRISM has no net rates, which can be negative", cite(&net.name));
    let hint = "write a transition for each direction, or let `--both-directions` do so";
    Err(Diagnostic::new(message).at(&net.place).hint(hint))
}

/// The bound on every count.
fn bound(system: &System<'_>, cap: Option<u64>) -> Result<i64, Diagnostic> {
    let System { model, start, events, .. } = system;
    let grows = |(_, event): &(_, &Event)| {
        !system.is_idle(event) && event.change.iter().map(|change| change.1).sum::<i64>() > 0
    };
    let (total, most) =
        (start.iter().fold(0i64, |sum, count| sum.saturating_add(*count)), start.iter().copied().max().unwrap_or(0));
    let bound = match (cap, model.transitions.iter().zip(events).find(grows)) {
        (Some(cap), _) => i64::try_from(cap).unwrap_or(i64::MAX),
        (None, None) => total,
        (None, Some((transition, _))) => {
            let error = Diagnostic::new(format!(
                "{} adds agents by births, and PRISM cannot express counts with no bound",
                cite(&transition.name)
            ));
            return Err(error
                .at(&transition.place)
                .hint("`--cap M` blocks each transition that would take a count past M"));
        }
    };
    if bound < most || bound > i64::from(i32::MAX) {
        let error = Diagnostic::new(format!("the bound on counts is {bound}, and must be from {most} to {}", i32::MAX));
        return Err(error.hint("change `--size` or `--cap`"));
    }
    Ok(bound)
}

/// The PRISM model of `model`.
pub fn export(model: &Model, request: &Export<'_>) -> Result<String, Diagnostic> {
    let &Export { size, from, following, cap, both_directions } = request;
    let followed = following.map(|following| following.counted(model, from.len())).transpose()?;
    let model = followed.as_ref().unwrap_or(model);
    let (system, mut names) = (System::new(model, size)?, Names::default());
    system.shortage_at_start(from).map_or(Ok(()), Err)?;
    if !both_directions && !crate::sbml::is_translation(&model.source.text) {
        refuse_net_rates(&system)?;
    }
    let counts = model.states.iter().map(|state| names.fresh("n_", &state.name)).collect();
    // What no `--cap` would cure is told first.
    let bound = bound(&system, cap);
    let mut speller = Speller::new(model, size, *bound.as_ref().unwrap_or(&0), counts);
    let mut exporter = Exporter {
        system,
        pickers: Pickers::new(model, &mut speller, &mut names)?,
        speller,
        from,
        names,
        text: String::new(),
    };
    let title = printable(model.title.as_deref().unwrap_or("A population"));
    _ = writeln!(exporter.text, "// {title}, at size {size}, with agents tagged in {}.", model.start_name(from));
    if let Some(following) = following {
        _ = writeln!(exporter.text, "// They are followed through {}.", model.start_name(&following.forms));
    }
    let states: Vec<_> = (0..=model.dead()).map(|state| format!("{state} {}", model.state_name(state))).collect();
    _ = writeln!(exporter.text, "// An agent's states: {}.\n\nctmc\n", states.join(", "));
    exporter.definitions();
    let rates = exporter.rates()?;
    let mut labels = Vec::from_iter(model.labels.iter().map(|it| exporter.speller.formula(&it.formula, from.len())));
    let spelt = Vec::from_iter((0..labels.len()).filter(|&label| labels[label].is_ok()));
    for label in reach::check(&exporter.system, &spelt, bound?)? {
        labels[label] = Err("a comparison that is not shown to have a value in every state");
    }
    let actions = exporter.module(rates)?;
    exporter.labels(labels);
    exporter.rewards(&actions)?;
    Ok(exporter.text)
}

impl Exporter<'_> {
    /// Writes each definition that can be expressed, after those that it uses.
    fn definitions(&mut self) {
        const PENDING: &str = "a definition that is not yet written";
        let all = &self.system.model.definitions;
        self.speller.definitions = vec![Err(PENDING); all.len()];
        while self.speller.definitions.contains(&Err(PENDING)) {
            for (index, definition) in all.iter().enumerate() {
                if self.speller.definitions[index] == Err(PENDING) {
                    self.speller.definitions[index] = self.speller.expr(&definition.value).map(|value| {
                        let name = self.names.fresh("d_", &definition.name);
                        _ = writeln!(self.text, "formula {name} = ({value});");
                        name
                    });
                }
            }
        }
    }

    /// Writes the rate of each transition that can fire, and gives its index and the name of that formula.
    fn rates(&mut self) -> Result<Vec<(usize, String)>, Diagnostic> {
        let (system, mut rates) = (&self.system, Vec::new());
        for (index, transition) in system.model.transitions.iter().enumerate() {
            if system.is_idle(&system.events[index]) {
                continue;
            }
            let rate = self.speller.signed(&transition.rate).map_err(|construct| {
                let error = Diagnostic::new(format!(
                    "PRISM cannot express {construct}, which the rate of {} uses",
                    cite(&transition.name)
                ));
                error.at(&transition.place).hint("`fluidcert simulate` handles it")
            })?;
            let name = self.names.fresh("rate_", &transition.name);
            _ = writeln!(self.text, "formula {name} = {}.0 * {rate};", self.speller.size);
            rates.push((index, name));
        }
        Ok(rates)
    }

    /// Writes the variables and the commands. Gives each action that moves tagged agents, its transition and their number.
    fn module(&mut self, rates: Vec<(usize, String)>) -> Result<Vec<(String, usize, usize)>, Diagnostic> {
        let Speller { model, ref counts, bound, .. } = self.speller;
        let reached = self.from.iter().map(|&state| self.system.reachable(&[state])).collect::<Result<Vec<_>, _>>()?;
        self.text += "\nmodule population\n";
        self.text.extend(
            counts
                .iter()
                .zip(&self.system.start)
                .map(|(name, start)| format!("    {name} : [0..{bound}] init {start};\n")),
        );
        self.text.extend(
            self.from
                .iter()
                .enumerate()
                .map(|(agent, start)| format!("    agent{} : [0..{}] init {start};\n", agent + 1, model.dead())),
        );
        self.text += &self.pickers.declarations();
        let (mut actions, mut written) = (Vec::<(String, usize, usize)>::new(), 0);
        let mut enabled = Vec::new();
        for (index, rate) in rates {
            let (transition, event) = (&model.transitions[index], &self.system.events[index]);
            let cases = cases(event, counts, &reached).filter(|cases| written + cases.len() <= MAX_COMMANDS);
            let cases = cases.ok_or_else(|| {
                Diagnostic::new(format!("the export passes the limit of {MAX_COMMANDS} commands"))
                    .hint("tag fewer agents")
            })?;
            let enough = event.needs.iter().map(|(state, least)| format!("{}>={least}", counts[*state]));
            let room = event
                .change
                .iter()
                .filter(|change| change.1 > 0)
                .map(|(state, by)| format!("{}<={}", counts[*state], bound - by));
            // The rate comes last, since it may have no value where agents are lacking.
            let guards: Vec<_> = enough.chain(room).chain([format!("{rate}>0")]).collect();
            let mut updates: Vec<_> =
                event.change.iter().map(|(state, by)| format!("({0}'={0}{by:+})", counts[*state])).collect();
            updates.extend(self.pickers.updates(counts, &event.change));
            written += cases.len();
            // The cases cover all that the agents can do, so some command is enabled wherever the counts can change.
            enabled.extend((!updates.is_empty()).then(|| guards.join(" & ")));
            self.text += "\n";
            for case in cases.iter().filter(|case| !updates.is_empty() || !case.moves.is_empty()) {
                let moved = case.moves.len();
                if moved > 0 && !actions.iter().any(|action| (action.1, action.2) == (index, moved)) {
                    actions.push((self.names.fresh("by_", &format!("{}_{moved}", transition.name)), index, moved));
                }
                let action = actions
                    .iter()
                    .rfind(|action| (action.1, action.2) == (index, moved))
                    .map_or("", |action| &action.0);
                let guard = [&guards[..], &case.guards].concat().join(" & ");
                let (rate, update) = (
                    [std::slice::from_ref(&rate), &case.chance].concat().join(" * "),
                    [&updates[..], &case.moves].concat().join(" & "),
                );
                _ = writeln!(self.text, "    [{action}] {guard} -> {rate} : {update};");
                enabled.extend(updates.is_empty().then_some(guard));
            }
        }
        // Storm pays no reward in a state with no command. It also puts in the value of a variable that no command
        // writes, and then crashes on a quotient by 0 even behind a guard. So this loop writes each, to no effect.
        let variables = counts.iter().chain(self.speller.variables.iter().map(|variable| &variable.name));
        let updates = Vec::from_iter(variables.map(|name| format!("({name}'=max({name},0))")));
        _ = writeln!(self.text, "\n    [] !{} -> 1.0 : {};", any(&enabled), updates.join(" & "));
        self.text += "endmodule\n\n";
        Ok(actions)
    }

    /// Writes each of the spec's labels that can be expressed, and one for each state of each agent.
    fn labels(&mut self, spelt: Vec<Spelt>) {
        let (model, mut names) = (self.system.model, Names::default());
        for (label, formula) in model.labels.iter().zip(spelt) {
            match formula {
                Ok(formula) => _ = writeln!(self.text, "label \"{}\" = {formula};", names.fresh("", &label.name)),
                Err(construct) => {
                    log::warn!("the label {} is left out: PRISM cannot express {construct}", cite(&label.name));
                    _ = writeln!(
                        self.text,
                        "// The label {} is left out: PRISM cannot express {construct}.",
                        cite(&label.name)
                    );
                }
            }
        }
        for (agent, state) in
            (1..=self.from.len()).flat_map(|agent| (0..=model.dead()).map(move |state| (agent, state)))
        {
            let name = if agent == 1 {
                model.state_name(state).to_owned()
            } else {
                format!("{}_{agent}", model.state_name(state))
            };
            _ = writeln!(self.text, "label \"{}\" = agent{agent}={state};", names.fresh("", &name));
        }
    }

    fn rewards(&mut self, actions: &[(String, usize, usize)]) -> Result<(), Diagnostic> {
        let mut names = Names::default();
        for reward in &self.system.model.rewards {
            let refuse = |what| Diagnostic::new(format!("the reward {} holds {what}", cite(&reward.name)));
            let amount = |amount: &Expr| self.speller.constant(amount).map_err(refuse);
            _ = writeln!(self.text, "\nrewards \"{}\"\n    true : 0.0;", names.fresh("", &reward.name));
            for (agent, (state, each)) in
                (1..=self.from.len()).flat_map(|agent| reward.states.iter().map(move |state| (agent, state)))
            {
                _ = writeln!(self.text, "    agent{agent}={state} : {};", amount(each)?);
            }
            for (transition, each) in &reward.transitions {
                for (action, _, moved) in actions.iter().filter(|action| action.1 == *transition) {
                    _ = writeln!(self.text, "    [{action}] true : {moved}.0 * {};", amount(each)?);
                }
            }
            self.text += "endrewards\n";
        }
        Ok(())
    }
}
