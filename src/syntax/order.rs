//! Puts definitions in an order in which each follows those that it uses.

/// Orders the items `0..uses.len()`, or gives a circle of items that use each other.
pub fn after_uses(mut uses: Vec<Vec<usize>>) -> Result<Vec<usize>, Vec<usize>> {
    let (mut begun, mut done) = (vec![false; uses.len()], vec![false; uses.len()]);
    let mut order = Vec::new();
    for root in 0..uses.len() {
        let mut path = if done[root] { Vec::new() } else { vec![root] };
        while let Some(&item) = path.last() {
            begun[item] = true;
            match uses[item].pop() {
                Some(used) if done[used] => {}
                Some(used) if begun[used] => return Err(path.into_iter().skip_while(|&item| item != used).collect()),
                Some(used) => path.push(used),
                None => {
                    done[item] = true;
                    order.extend(path.pop());
                }
            }
        }
    }
    Ok(order)
}

/// Orders the items `0..uses.len()` in the same way, but passes over each use that would close a circle.
pub fn despite_circles(mut uses: Vec<Vec<usize>>) -> Vec<usize> {
    let (mut begun, mut order) = (vec![false; uses.len()], Vec::new());
    for root in 0..uses.len() {
        let mut path = if begun[root] { Vec::new() } else { vec![root] };
        while let Some(&item) = path.last() {
            begun[item] = true;
            match uses[item].pop() {
                Some(used) if begun[used] => {}
                Some(used) => path.push(used),
                None => order.extend(path.pop()),
            }
        }
    }
    order
}
