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
