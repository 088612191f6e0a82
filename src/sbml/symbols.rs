//! What each identifier of a model becomes: a parameter, a state or a definition.

use std::collections::{HashMap, HashSet};

use super::Read;
use super::events::Event;
use super::math::Term;
use super::xml::Element;
use crate::arith::decimal;
use crate::syntax::words::{cite, spell, suggest};

/// When an expression is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Context {
    /// At time 0.
    Initial,
    /// As time goes on.
    Running,
    /// Just before the event with this index takes effect.
    Event(usize),
}

/// What sets a symbol's value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Nothing, after time 0.
    Constant,
    /// Reactions or a rate rule; a species is a state even if neither does.
    State,
    /// An assignment rule.
    Assigned,
    /// Events.
    Switched,
    /// It is a reaction's rate.
    Reaction,
}

/// A compartment, a species, a parameter, a stoichiometry or a reaction.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub element: Element<'a>,
    pub role: Role,
    /// Its assignment rule or rate rule.
    pub rule: Option<Element<'a>>,
    initial: Option<Element<'a>>,
}

/// A translation in progress.
pub struct Translator<'a> {
    pub model: Element<'a>,
    pub level_three: bool,
    pub functions: HashMap<&'a str, Element<'a>>,
    pub symbols: HashMap<&'a str, Symbol<'a>>,
    /// The symbols in the order of the file.
    pub order: Vec<&'a str>,
    /// The events that fire, in order of time.
    pub events: Vec<Event<'a>>,
    /// The spec's parameters so far.
    pub parameters: Vec<(String, String)>,
    /// The parameters that are 1 while the events keep their order, and else undefined.
    pub guards: Vec<Term>,
    /// The reactions whose rates some formula reads.
    pub reactions_read: Vec<Element<'a>>,
    /// The parameter that holds the initial value of a symbol that varies.
    initials: HashMap<&'a str, String>,
    /// The parameter for each reaction's local parameter.
    pub locals: HashMap<(&'a str, &'a str), Term>,
    invented: HashSet<String>,
    /// How deep the current expression nests, and how much text has been written.
    pub depth: usize,
    pub written: usize,
}

impl<'a> Translator<'a> {
    /// Finds the symbols and their roles.
    pub fn new(model: Element<'a>, level_three: bool) -> Read<Self> {
        let references =
            model.list("listOfReactions").flat_map(|it| it.list("listOfReactants").chain(it.list("listOfProducts")));
        let lists = ["listOfCompartments", "listOfSpecies", "listOfParameters", "listOfReactions"];
        let named = lists
            .into_iter()
            .flat_map(|list| model.list(list))
            .chain(references.filter(|it| level_three && it.attribute("id").is_some()));
        let (mut symbols, mut order) = (HashMap::new(), Vec::new());
        for element in named {
            let role = [("species", Role::State), ("reaction", Role::Reaction)]
                .iter()
                .find(|it| it.0 == element.name())
                .map_or(Role::Constant, |it| it.1);
            if symbols.insert(element.id()?, Symbol { element, role, rule: None, initial: None }).is_some() {
                return Err(element
                    .error(format!("the identifier {} is repeated", cite(element.id()?)))
                    .hint("rename one of the two"));
            }
            order.push(element.id()?);
        }
        let functions = model.list("listOfFunctionDefinitions").map(|it| Ok((it.id()?, it))).collect::<Read<_>>()?;
        let (events, parameters, guards, reactions_read, initials, locals, invented) = Default::default();
        let mut this = Self {
            model,
            level_three,
            functions,
            symbols,
            order,
            events,
            parameters,
            guards,
            reactions_read,
            initials,
            locals,
            invented,
            depth: 0,
            written: 0,
        };
        let assignments = model.list("listOfEvents").flat_map(|event| event.list("listOfEventAssignments"));
        for setter in model.list("listOfInitialAssignments").chain(model.list("listOfRules")).chain(assignments) {
            this.note(setter)?;
        }
        this.find_constant_rules()?;
        match this
            .order
            .iter()
            .map(|id| this.symbols[id])
            .find(|it| it.role != Role::Constant && matches!(it.element.name(), "compartment" | "speciesReference"))
        {
            Some(varying) => {
                Err(varying.element.unsupported(&format!("a `{}` that changes with time", varying.element.name())))
            }
            None => Ok(this),
        }
    }

    /// Records what an assignment or a rule does to its symbol.
    fn note(&mut self, setter: Element<'a>) -> Read<()> {
        let id = setter.require(if setter.name() == "initialAssignment" { "symbol" } else { "variable" })?;
        let mut symbol = self.find(id, setter)?;
        let clash = match setter.name() {
            "initialAssignment" => symbol.initial.replace(setter).is_some(),
            "eventAssignment" if symbol.rule.is_some() || !matches!(symbol.element.name(), "parameter" | "species") => {
                return Err(
                    setter.unsupported(&format!("an event that sets {}, which is not a plain parameter,", cite(id)))
                );
            }
            "eventAssignment" => {
                symbol.role = Role::Switched;
                false
            }
            name => {
                symbol.role = if name == "rateRule" { Role::State } else { Role::Assigned };
                symbol.rule.replace(setter).is_some() || symbol.element.name() == "reaction"
            }
        };
        if clash {
            return Err(setter.error(format!("{} is set twice", cite(id))).hint("remove one of the two"));
        }
        self.symbols.insert(id, symbol);
        Ok(())
    }

    /// A parameter or a compartment whose assignment rule reads only constants is a constant.
    fn find_constant_rules(&mut self) -> Read<()> {
        let ruled: Vec<&str> =
            self.order.iter().copied().filter(|id| self.symbols[id].role == Role::Assigned).collect();
        let place: HashMap<&str, usize> = ruled.iter().enumerate().map(|(at, id)| (*id, at)).collect();
        let mentions = |id: &str| self.symbols[id].rule.into_iter().flat_map(Element::mentions);
        let uses = ruled
            .iter()
            .map(|id| mentions(id).filter_map(|name| place.get(name?.as_str()).copied()).collect())
            .collect();
        let order = crate::syntax::order::after_uses(uses).map_err(|circle| {
            let error = self.symbols[ruled[circle[0]]]
                .element
                .error(format!("the rule for {} uses itself, in a circle", cite(ruled[circle[0]])));
            error.hint("SBML does not allow that")
        })?;
        for id in order.into_iter().map(|at| ruled[at]) {
            let symbol = self.symbols[id];
            if symbol.element.name() != "species" && symbol.rule.is_some_and(|rule| self.is_constant(rule)) {
                self.symbols.insert(id, Symbol { role: Role::Constant, ..symbol });
            }
        }
        Ok(())
    }

    /// Whether an expression reads neither the time nor a symbol that varies.
    pub fn is_constant(&self, math: Element<'a>) -> bool {
        let calls = math.mentions().flatten().any(|name| self.functions.contains_key(name.as_str()));
        let closed = |function: &Element<'_>| self.reads_only_constants(*function, &function.bound_variables());
        self.reads_only_constants(math, &[]) && (!calls || self.functions.values().all(closed))
    }

    fn reads_only_constants(&self, math: Element<'_>, bound: &[String]) -> bool {
        let constant = |name: String| {
            bound.contains(&name) || self.symbols.get(name.as_str()).is_none_or(|it| it.role == Role::Constant)
        };
        math.mentions().all(|name| name.is_some_and(constant))
    }

    /// The symbol `id`, which `user` refers to.
    pub fn find(&self, id: &str, user: Element<'_>) -> Read<Symbol<'a>> {
        let unknown = || {
            user.error(format!("unknown identifier {}", cite(id))).hint(suggest(
                id,
                "identifiers",
                self.order.iter().copied(),
            ))
        };
        self.symbols.get(id).copied().ok_or_else(unknown)
    }

    /// Whether an assignment or a rule sets the symbol `id`.
    pub fn is_set(&self, id: &str) -> bool {
        self.symbols.get(id).is_some_and(|symbol| symbol.initial.or(symbol.rule).is_some())
    }

    /// Whether the spec has this name.
    pub fn is_declared(&self, name: &str) -> bool {
        self.symbols.contains_key(name) || self.invented.contains(name)
    }

    /// Adds a parameter under a new name like `wanted`.
    pub fn invent(&mut self, mut wanted: String, value: &Term) -> Term {
        while self.is_declared(&wanted) {
            wanted.push('_');
        }
        self.invented.insert(wanted.clone());
        self.parameters.push((wanted.clone(), value.clone().number().text));
        Term::atom(wanted)
    }

    /// The time.
    pub fn time(&self, context: Context) -> Term {
        match context {
            Context::Initial => Term::atom("0"),
            Context::Running => Term::atom(if self.is_declared("t") { "time()" } else { "t" }),
            Context::Event(index) => self.events[index].time.clone(),
        }
    }

    /// The size of a species' compartment, if its identifier stands for a concentration.
    pub fn volume(&mut self, symbol: Symbol<'a>) -> Read<Option<Term>> {
        if symbol.element.name() != "species" || symbol.element.flag("hasOnlySubstanceUnits", false)? {
            return Ok(None);
        }
        let id = symbol.element.require("compartment")?;
        let compartment = self.find(id, symbol.element)?;
        let dimensions = compartment.element.attribute("spatialDimensions").and_then(|text| decimal::parse(text).ok());
        // In level 2 a compartment of no dimensions has no size. In level 3 it may have one, which then counts.
        let sizeless = dimensions.is_some_and(|it| it.is_zero()) && !(self.level_three && self.has_value(compartment));
        (!sizeless).then(|| self.symbol(id, symbol.element, Context::Running)).transpose()
    }

    /// The amount that a `value` of a symbol stands for.
    pub fn amount(&mut self, symbol: Symbol<'a>, value: Term) -> Read<Term> {
        Ok(self.volume(symbol)?.map_or(value.clone().number(), |volume| volume.join('*', &value)))
    }

    /// What the identifier `id` stands for in a formula.
    pub fn symbol(&mut self, id: &str, user: Element<'a>, context: Context) -> Read<Term> {
        let symbol = self.find(id, user)?;
        let (id, name) = (symbol.element.id()?, Term::atom(spell(id)));
        let amount = match (symbol.role, context) {
            (Role::Constant, _) if self.has_value(symbol) => name,
            (Role::Constant, _) => self.initial(symbol)?,
            (Role::Reaction, Context::Running) => {
                if !self.reactions_read.iter().any(|known| known.attribute("id") == Some(id)) {
                    self.reactions_read.push(symbol.element);
                }
                name
            }
            (_, Context::Running) => name,
            (Role::Reaction, _) => self.rate(symbol.element, context)?,
            (_, Context::Initial) => self.initial_parameter(symbol)?,
            (Role::Switched, Context::Event(index)) => self.before_event(id, index)?,
            (Role::Assigned, _) if let Some(rule) = symbol.rule => return self.term(rule.math()?, context, &[]),
            _ => {
                return Err(
                    user.unsupported(&format!("an event that reads {}, which is not known in advance,", cite(id)))
                );
            }
        };
        Ok(self.volume(symbol)?.map_or(amount.clone(), |volume| amount.join('/', &volume)))
    }

    fn has_value(&self, symbol: Symbol<'a>) -> bool {
        let given = ["value", "size", "stoichiometry"].iter().find_map(|name| symbol.element.attribute(name));
        symbol.initial.is_some()
            || symbol.rule.is_some()
            || given.is_some_and(|text| !matches!(text, "NaN" | "INF" | "-INF"))
    }

    /// A parameter that holds the amount of a symbol at time 0.
    pub fn initial_parameter(&mut self, symbol: Symbol<'a>) -> Read<Term> {
        let id = symbol.element.id()?;
        if let Some(name) = self.initials.get(id) {
            return Ok(Term::atom(name));
        }
        let value = self.initial(symbol)?;
        let name = self.invent(format!("{id}_0"), &value);
        self.initials.insert(id, name.text.clone());
        Ok(name)
    }

    /// The amount of a symbol at time 0.
    fn initial(&mut self, symbol: Symbol<'a>) -> Read<Term> {
        let element = symbol.element;
        if let Some(setter) = symbol.rule.filter(|rule| rule.name() == "assignmentRule").or(symbol.initial) {
            let value = self.term(setter.math()?, Context::Initial, &[])?;
            return self.amount(symbol, value);
        }
        if let Some(text) = element.attribute("initialConcentration") {
            let volume = self.symbol(element.require("compartment")?, element, Context::Initial)?;
            return Ok(volume.join('*', &Term::atom(element.number(text)?)));
        }
        let given = ["initialAmount", "value", "size", "stoichiometry"].iter().find_map(|name| element.attribute(name));
        let missing = || {
            element
                .error(format!("{} has no value", cite(element.attribute("id").unwrap_or_default())))
                .hint("give it one in the SBML file")
        };
        element.number(given.ok_or_else(missing)?).map(Term::atom)
    }

    /// The symbols with one of these `roles`, in the order of the file.
    pub fn with_role(&self, roles: &[Role]) -> Vec<(&'a str, Symbol<'a>)> {
        self.order.iter().map(|id| (*id, self.symbols[id])).filter(|(_, symbol)| roles.contains(&symbol.role)).collect()
    }

    /// Makes a parameter of each constant that has a value.
    pub fn declare_constants(&mut self) -> Read<()> {
        for (id, symbol) in
            self.with_role(&[Role::Constant]).into_iter().filter(|it| self.has_value(it.1)).collect::<Vec<_>>()
        {
            let value = self.initial(symbol)?;
            self.parameters.push((id.to_owned(), value.text));
        }
        Ok(())
    }

    /// Each state and its amount at time 0.
    pub fn states(&mut self) -> Read<Vec<(String, String)>> {
        let states = self.with_role(&[Role::State]);
        let amounts = states.iter().map(|(_, symbol)| self.initial(*symbol)).collect::<Read<Vec<_>>>()?;
        // An amount that another reads has become a parameter, and `--set` must change both.
        let state = |((id, _), amount): (&(&str, _), Term)| {
            ((*id).to_owned(), self.initials.get(id).cloned().unwrap_or(amount.text))
        };
        Ok(states.iter().zip(amounts).map(state).collect())
    }

    /// Each symbol that a rule or events set, and its value over time.
    pub fn definitions(&mut self) -> Read<Vec<(String, String)>> {
        let (mut definitions, guard) = (Vec::new(), self.guard());
        for (id, symbol) in self.with_role(&[Role::Assigned, Role::Switched]) {
            let value = match symbol.rule {
                Some(rule) => self.term(rule.math()?, Context::Running, &[]).and_then(|it| self.amount(symbol, it))?,
                None => {
                    let value = self.switched(id, symbol)?;
                    guard.as_ref().map_or(value.clone(), |guard| guard.join('*', &value))
                }
            };
            definitions.push((id.to_owned(), value.text));
        }
        Ok(definitions)
    }
}
