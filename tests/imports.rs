//! In no crate may a module import one that imports it, however indirectly.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

type Module = Vec<String>;
/// For each module, the paths that it writes from `crate`, `super` or `self`.
type Paths = BTreeMap<Module, Vec<Vec<String>>>;
/// From a module to a sibling that it uses, each with all that is within it.
type Edges = BTreeSet<(String, String)>;

fn child(module: &[String], name: impl ToString) -> Module {
    [module, &[name.to_string()]].concat()
}

fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

/// The paths that these tokens begin with: one, or one for each leaf of `a::{b, c::{d, e}}`.
fn leaves(prefix: &[String], tokens: &[TokenTree]) -> Vec<Vec<String>> {
    match tokens {
        [TokenTree::Ident(name), a, b, rest @ ..] if is_punct(a, ':') && is_punct(b, ':') => {
            leaves(&child(prefix, name), rest)
        }
        [TokenTree::Ident(name), ..] => vec![child(prefix, name)],
        [TokenTree::Group(group), ..] if group.delimiter() == Delimiter::Brace => {
            let inner = Vec::from_iter(group.stream());
            let branches = inner.split(|token| is_punct(token, ',')).filter(|branch| !branch.is_empty());
            branches.flat_map(|branch| leaves(prefix, branch)).collect()
        }
        _ => vec![prefix.to_vec()],
    }
}

/// Leaves out the unit tests, which may use anything.
fn read_code(code: TokenStream, module: &Module, paths: &mut Paths) {
    let tokens = Vec::from_iter(code);
    paths.entry(module.clone()).or_default();
    for (k, token) in tokens.iter().enumerate() {
        match (&tokens[..k], token, tokens.get(k + 1)) {
            ([.., TokenTree::Ident(keyword), TokenTree::Ident(name)], TokenTree::Group(_), _)
                if keyword == "mod" && name == "tests" => {}
            ([.., TokenTree::Ident(keyword), name], TokenTree::Group(body), _) if keyword == "mod" => {
                read_code(body.stream(), &child(module, name), paths)
            }
            (_, TokenTree::Group(group), _) => read_code(group.stream(), module, paths),
            ([.., a, b], ..) if is_punct(a, ':') && is_punct(b, ':') => {}
            (_, TokenTree::Ident(start), Some(next))
                if ["crate", "super", "self"].iter().any(|word| start == word) && is_punct(next, ':') =>
            {
                paths.entry(module.clone()).or_default().extend(leaves(&[], &tokens[k..]));
            }
            _ => {}
        }
    }
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

fn read_folder(folder: &Path, module: &Module, paths: &mut Paths) {
    for path in entries(folder) {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = if ["mod", "lib", "main"].contains(&name) { module.clone() } else { child(module, name) };
        if name.ends_with("tests") || name == "testing" {
            continue;
        } else if path.is_dir() {
            read_folder(&path, &own, paths);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            read_code(fs::read_to_string(&path).unwrap().parse().unwrap(), &own, paths);
        }
    }
}

/// The module that a path names, or takes an item from.
fn resolve(module: &Module, path: &[String], paths: &Paths) -> Module {
    let mut target = module.clone();
    for part in path {
        match part.as_str() {
            "crate" => target.clear(),
            "super" => drop(target.pop()),
            "self" => {}
            name => target.push(name.into()),
        }
    }
    while !paths.contains_key(&target) && target.pop().is_some() {}
    target
}

/// The edges, unless they form a cycle. A parent holds its children, so to import from it is one.
fn acyclic(paths: &Paths) -> Result<Edges, String> {
    let mut edges = Edges::new();
    for (module, written) in paths {
        for target in written.iter().map(|path| resolve(module, path, paths)) {
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            if shared == module.len() {
                continue;
            } else if shared == target.len() {
                return Err(format!("{} imports from its parent", module.join("::")));
            }
            edges.insert((module[..=shared].join("::"), target[..=shared].join("::")));
        }
    }
    let mut rest = edges.clone();
    let is_loose = |(from, to): &&(String, String), rest: &Edges| {
        rest.iter().all(|(next, _)| next != to) || rest.iter().all(|(_, last)| last != from)
    };
    while let Some(loose) = rest.iter().find(|edge| is_loose(edge, &rest)).cloned() {
        rest.remove(&loose);
    }
    let rest = Vec::from_iter(rest.iter().map(|(from, to)| format!("{from} -> {to}")));
    if rest.is_empty() { Ok(edges) } else { Err(format!("a cycle is among {}", rest.join(", "))) }
}

/// The folders of the libraries and programs, benchmarks included, in the workspace's members.
fn crates() -> Vec<PathBuf> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let manifest = fs::read_to_string(root.join("Cargo.toml")).unwrap();
    let (_, list) = manifest.split_once("\nmembers = [").unwrap();
    let members = list.split(']').next().unwrap().split('"').skip(1).step_by(2).chain(["."]);
    let folders = members.map(|member| root.join(member)).flat_map(|member| {
        let benches = Some(member.join("benches")).filter(|benches| benches.is_dir());
        benches.into_iter().flat_map(|benches| entries(&benches)).chain([member.join("src")])
    });
    folders.filter(|folder| ["lib.rs", "main.rs"].iter().any(|root| folder.join(root).exists())).collect()
}

#[test]
fn the_modules_of_each_crate_form_no_cycle() {
    let mut seen = Edges::new();
    for folder in crates() {
        let mut paths = Paths::new();
        read_folder(&folder, &Vec::new(), &mut paths);
        seen.extend(acyclic(&paths).unwrap_or_else(|fault| panic!("in {}: {fault}", folder.display())));
    }
    for (from, to) in [
        ("tree", "function"),
        ("check::expression", "check::scope"),
        ("model::lower", "model::values"),
        ("solver::engine", "solver::newton"),
        ("demos", "input"),
    ] {
        assert!(seen.contains(&(from.into(), to.into())), "{from} -> {to} was not seen");
    }
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let verdict = |b: &str| {
        let code = format!("mod a {{ use crate::b::B; mod deep {{}} }} mod b {{ {b} }} mod c {{}}");
        let mut paths = Paths::new();
        read_code(code.parse().unwrap(), &Vec::new(), &mut paths);
        acyclic(&paths).map(drop)
    };
    for b in [
        "use crate::a::A;",
        "use super::a::*;",
        "use super::{c, a};",
        "use crate::{c::{self, C}, a::{deep::{D as E}},};",
        "use {super::c, super::a};",
        "fn f(x: super::a::A) {}",
        "fn f() { format!(\"{}\", crate::a::f::<u8>()); }",
        "mod inner { use super::super::a; }",
    ] {
        assert_eq!(verdict(b), Err("a cycle is among a -> b, b -> a".into()), "{b}");
    }
    assert_eq!(verdict("use super::{c, Item};"), Err("b imports from its parent".into()));
    for b in [
        "use super::{c::C, c::a};",
        "/// As [`crate::a`].\npub(super) struct B;",
        "mod tests { use crate::a; }",
    ] {
        assert_eq!(verdict(b), Ok(()), "{b}");
    }
}
