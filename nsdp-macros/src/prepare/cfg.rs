//! Decides each `cfg` and `cfg_attr`, wherever in the model it stands.

use nsdp_language::tokens::{as_group, group, is_punct, is_word};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::quote_spanned;

/// Says whether a predicate holds.
type Oracle<'a> = dyn FnMut(&TokenStream) -> bool + 'a;

/// Replaces each `cfg_attr` by the attributes that apply, and each `cfg` by `cfg(true)` or
/// `cfg(false)`. It asks the same questions in the same order, whatever the answers.
pub fn decide(tokens: TokenStream, holds: &mut Oracle) -> TokenStream {
    let mut decided = TokenStream::new();
    let mut tokens = tokens.into_iter().peekable();
    while let Some(token) = tokens.next() {
        if is_punct(&token, '#')
            && let Some(TokenTree::Group(brackets)) =
                tokens.next_if(|next| as_group(next, Delimiter::Bracket).is_some())
        {
            for content in attributes(brackets.stream(), holds) {
                decided.extend([token.clone(), group(Delimiter::Bracket, content, brackets.span())]);
            }
        } else if let Some(block) = as_group(&token, Delimiter::Brace) {
            decided.extend([group(Delimiter::Brace, decide(block.stream(), holds), block.span())]);
        } else {
            decided.extend([token]);
        }
    }
    decided
}

/// The contents of the attributes that one stands for. A malformed one stands for itself.
fn attributes(content: TokenStream, holds: &mut Oracle) -> Vec<TokenStream> {
    let tokens = opened(content.clone());
    let [name, list] = &tokens[..] else { return vec![content] };
    let Some(list) = as_group(list, Delimiter::Parenthesis) else { return vec![content] };
    match &arguments(list.stream())[..] {
        [predicate] if is_word(name, "cfg") => {
            let verdict = holds(predicate);
            vec![quote_spanned!(name.span()=> cfg(#verdict))]
        }
        [predicate, inner @ ..] if is_word(name, "cfg_attr") => {
            let applies = holds(predicate);
            let inner: Vec<_> = inner.iter().flat_map(|content| attributes(content.clone(), holds)).collect();
            if applies { inner } else { Vec::new() }
        }
        _ => vec![content],
    }
}

/// The tokens, without the invisible groups of `$m:meta` and `$p:path`.
fn opened(content: TokenStream) -> Vec<TokenTree> {
    let open = |token| match as_group(&token, Delimiter::None) {
        Some(fragment) => opened(fragment.stream()),
        None => vec![token],
    };
    content.into_iter().flat_map(open).collect()
}

fn arguments(list: TokenStream) -> Vec<TokenStream> {
    let tokens: Vec<_> = list.into_iter().collect();
    let arguments = tokens.split(|token| is_punct(token, ',')).filter(|argument| !argument.is_empty());
    arguments.map(|argument| argument.iter().cloned().collect()).collect()
}
