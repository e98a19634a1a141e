//! The diagonal blocks that a symmetric pattern falls into.

fn root(parents: &mut [usize], mut i: usize) -> usize {
    while parents[i] != i {
        parents[i] = parents[parents[i]];
        i = parents[i];
    }
    i
}

pub struct Components {
    /// The indices of each, in order.
    pub members: Vec<Vec<usize>>,
    /// For each index: its component, and its place in it.
    pub places: Vec<(usize, usize)>,
}

impl Components {
    /// By union and find.
    pub fn new(order: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut parents: Vec<_> = (0..order).collect();
        for (i, j) in entries {
            let [a, b] = [i, j].map(|index| root(&mut parents, index));
            parents[a.max(b)] = a.min(b);
        }
        let mut members: Vec<Vec<usize>> = Vec::new();
        let mut places: Vec<(usize, usize)> = Vec::new();
        for i in 0..order {
            let first = root(&mut parents, i);
            let component = if first == i {
                members.push(Vec::new());
                members.len() - 1
            } else {
                places[first].0
            };
            places.push((component, members[component].len()));
            members[component].push(i);
        }
        Self { members, places }
    }
}
