//! The words that open the parts of a model's body, and the order of those parts.

use proc_macro2::TokenTree;
use syn::Error;

use crate::message::nearest;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Keyword {
    Indeterminates,
    Params,
    Vars,
    Let,
    Use,
    Minimize,
    Maximize,
    SubjectTo,
}

/// In the order in which they must come.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Section {
    Indeterminates,
    Params,
    Vars,
    /// The `let`s and `use fn`s, of which there may be any number.
    Definitions,
    Objective,
    Constraints,
}

const SPELLINGS: [(&str, Keyword); 8] = [
    ("indeterminates", Keyword::Indeterminates),
    ("params", Keyword::Params),
    ("vars", Keyword::Vars),
    ("let", Keyword::Let),
    ("use", Keyword::Use),
    ("minimize", Keyword::Minimize),
    ("maximize", Keyword::Maximize),
    ("subject_to", Keyword::SubjectTo),
];

impl Keyword {
    /// The keyword that a token is, with its spelling.
    pub fn of(token: &TokenTree) -> Option<(&'static str, Self)> {
        let TokenTree::Ident(word) = token else { return None };
        SPELLINGS.into_iter().find(|(spelling, _)| word == spelling)
    }

    /// As `of`, but anything else is reported, and a misspelt keyword is then taken as meant.
    pub fn expect(token: &TokenTree, errors: &mut Vec<Error>) -> Option<(&'static str, Self)> {
        if let Some(keyword) = Self::of(token) {
            return Some(keyword);
        }
        let word = token.to_string();
        let meant = nearest(&word, SPELLINGS.map(|(spelling, _)| spelling));
        let message = match meant {
            Some(meant) => format!("unknown keyword `{word}`; did you mean `{meant}`?"),
            None => {
                "expected `indeterminates`, `params`, `vars`, `let`, `use fn`, `minimize`, `maximize` or `subject_to`".into()
            }
        };
        errors.push(Error::new(token.span(), message));
        SPELLINGS.into_iter().find(|(spelling, _)| Some(*spelling) == meant)
    }

    pub fn section(self) -> Section {
        match self {
            Self::Indeterminates => Section::Indeterminates,
            Self::Params => Section::Params,
            Self::Vars => Section::Vars,
            Self::Let | Self::Use => Section::Definitions,
            Self::Minimize | Self::Maximize => Section::Objective,
            Self::SubjectTo => Section::Constraints,
        }
    }
}
