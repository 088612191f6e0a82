//! What each identifier of a model becomes: a parameter, a state or a definition.

use foldhash::{HashMap, HashSet};

use super::events::assignments;
use super::math::Term;
use super::schedule::Event;
use super::xml::Element;
use super::{Read, poles};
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
    /// Events at times known in advance, so that it is a switch on the time.
    Switched,
    /// Any other events. It is no species, since those stay states.
    Variable,
    /// It is a reaction's rate.
    Reaction,
}

/// How the events of a model are translated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Events {
    /// As switches on the time, which not all can be.
    Scheduled,
    /// As the spec's events.
    Triggered,
}

/// A compartment, a species, a parameter, a stoichiometry or a reaction.
#[derive(Clone, Copy)]
pub struct Symbol<'a> {
    pub element: Element<'a>,
    pub role: Role,
    /// Its assignment rule or rate rule.
    pub rule: Option<Element<'a>>,
    /// Its initial assignment.
    pub initial: Option<Element<'a>>,
    /// Whether an event sets it to a plain 0.
    pub is_zeroed: bool,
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
    pub initials: HashMap<&'a str, String>,
    /// The state that holds a species' concentration, where that is integrated in place of its amount.
    pub concentrations: HashMap<&'a str, String>,
    /// The parameter for each reaction's local parameter.
    pub locals: HashMap<(&'a str, &'a str), Term>,
    invented: HashSet<String>,
    /// How deep the current expression nests, and how much text has been written.
    pub depth: usize,
    pub written: usize,
}

impl<'a> Translator<'a> {
    /// Finds the symbols and their roles.
    pub fn new(model: Element<'a>, level_three: bool, treatment: Events) -> Read<Self> {
        let references =
            model.list("listOfReactions").flat_map(|it| it.list("listOfReactants").chain(it.list("listOfProducts")));
        let lists = ["listOfCompartments", "listOfSpecies", "listOfParameters", "listOfReactions"];
        let named = lists
            .into_iter()
            .flat_map(|list| model.list(list))
            .chain(references.filter(|it| level_three && it.attribute("id").is_some()));
        let (mut symbols, mut order) = (HashMap::default(), Vec::new());
        for element in named {
            let role = [("species", Role::State), ("reaction", Role::Reaction)]
                .iter()
                .find(|it| it.0 == element.name())
                .map_or(Role::Constant, |it| it.1);
            if symbols
                .insert(element.id()?, Symbol { element, role, rule: None, initial: None, is_zeroed: false })
                .is_some()
            {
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
            concentrations: HashMap::default(),
            locals,
            invented,
            depth: 0,
            written: 0,
        };
        // In level 3, version 2, an assignment or a rule with no `math` is allowed, and does nothing.
        let setters =
            model.list("listOfInitialAssignments").chain(model.list("listOfRules")).filter(|it| it.has_math());
        for setter in setters.chain(model.list("listOfEvents").flat_map(assignments)) {
            this.note(setter, treatment)?;
        }
        this.find_constant_rules()?;
        this.find_concentrations()?;
        Ok(this)
    }

    /// Records what an assignment or a rule does to its symbol.
    fn note(&mut self, setter: Element<'a>, treatment: Events) -> Read<()> {
        let id = setter.require(if setter.name() == "initialAssignment" { "symbol" } else { "variable" })?;
        let mut symbol = self.find(id, setter)?;
        let clash = match setter.name() {
            "initialAssignment" => symbol.initial.replace(setter).is_some(),
            "eventAssignment" if matches!(symbol.role, Role::Assigned | Role::Reaction) => true,
            "eventAssignment" if treatment == Events::Triggered => {
                if symbol.role == Role::Constant {
                    symbol.role = Role::Variable;
                }
                false
            }
            "eventAssignment" if symbol.rule.is_some() || !matches!(symbol.element.name(), "parameter" | "species") => {
                return Err(setter.unsupported("a scheduled event that sets more than a plain parameter"));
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
        symbol.is_zeroed |= setter.name() == "eventAssignment" && setter.math().is_ok_and(poles::is_plain_zero);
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

    /// Takes a new name like `wanted`.
    pub fn reserve(&mut self, mut wanted: String) -> String {
        while self.is_declared(&wanted) {
            wanted.push('_');
        }
        self.invented.insert(wanted.clone());
        wanted
    }

    /// Adds a parameter under a new name like `wanted`.
    pub fn invent(&mut self, wanted: String, value: &Term) -> Term {
        let name = self.reserve(wanted);
        self.parameters.push((name.clone(), value.clone().number().text));
        Term::atom(name)
    }

    /// The time.
    pub fn time(&self, context: Context) -> Term {
        match context {
            Context::Initial => Term::atom("0"),
            Context::Running => Term::atom(if self.is_declared("t") { "time()" } else { "t" }),
            Context::Event(index) => self.events[index].time.clone(),
        }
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
            (_, Context::Running) if let Some(state) = self.concentrations.get(id) => return Ok(Term::atom(state)),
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
        Ok(self.volume(symbol, context)?.map_or(amount.clone(), |volume| amount.join('/', &volume)))
    }

    /// Whether the file gives a symbol that is no species a value.
    pub fn has_value(&self, symbol: Symbol<'a>) -> bool {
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
    pub fn initial(&mut self, symbol: Symbol<'a>) -> Read<Term> {
        let element = symbol.element;
        if let Some(setter) = symbol.rule.filter(|rule| rule.name() == "assignmentRule").or(symbol.initial) {
            let value = self.term(setter.math()?, Context::Initial, &[])?;
            return self.amount(symbol, value, Context::Initial);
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
}
