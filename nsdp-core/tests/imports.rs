//! No module may import one that imports it, however indirectly.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

type Module = Vec<String>;

/// The code of each module, without its unit tests.
fn read_modules(folder: &Path, module: &Module, modules: &mut BTreeMap<Module, String>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_str().unwrap();
        let own = if ["mod", "lib"].contains(&name) {
            module.clone()
        } else {
            [&module[..], &[name.into()]].concat()
        };
        if path.is_dir() {
            read_modules(&path, &own, modules);
        } else if !name.contains("test") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let lines: Vec<_> = code.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            modules.insert(own, lines.join("\n"));
        }
    }
}

/// The module that each path from `crate` or `super` names, or takes an item from.
fn imports(module: &Module, code: &str, modules: &BTreeMap<Module, String>) -> Vec<Module> {
    let paths = code.split(|letter: char| !(letter.is_alphanumeric() || "_:".contains(letter)));
    let resolve = |path: &str| {
        let mut target = module.clone();
        for part in path.split("::") {
            match part {
                "crate" => target.clear(),
                "super" => drop(target.pop()),
                name => target.push(name.into()),
            }
        }
        while !modules.contains_key(&target) {
            target.pop();
        }
        target
    };
    paths.filter(|path| path.starts_with("crate::") || path.starts_with("super::")).map(resolve).collect()
}

#[test]
fn the_modules_form_no_cycle() {
    let mut modules = BTreeMap::new();
    read_modules(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &Vec::new(), &mut modules);
    // Between two siblings, each with all that is within it.
    let mut edges = BTreeSet::new();
    for (module, code) in &modules {
        for target in imports(module, code, &modules) {
            let shared = module.iter().zip(&target).take_while(|(a, b)| a == b).count();
            assert!(
                shared < target.len() || *module == target,
                "{module:?} imports from its parent {target:?}"
            );
            if shared < module.len() {
                edges.insert((module[..=shared].join("::"), target[..=shared].join("::")));
            }
        }
    }
    assert!(edges.contains(&("solver::engine".into(), "solver::newton".into())));
    while let Some(leaf) = edges.iter().find(|(_, to)| edges.iter().all(|(from, _)| from != to)).cloned() {
        edges.remove(&leaf);
    }
    assert!(edges.is_empty(), "a cycle is among {edges:?}");
}
