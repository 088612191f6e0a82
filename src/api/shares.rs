//! Shares the time among several pieces of work, so that a hard one cannot starve the others.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use super::clock::Clock;
use crate::threads::{STACK_BYTES, Slots};

/// The least share of the time left that one of many pieces of work gets. With equal shares of too little, none would end.
const LEAST_SHARE: f64 = 1.0 / 16.0;

/// How one turn at a piece of work went.
struct Turn {
    /// The time that it had.
    allowed: Duration,
    cut_short: bool,
}

impl Clock {
    /// Does `work` for each of `items`, on up to `threads` threads.
    ///
    /// Each gets its share of the time that is left when it starts. Those that were `cut_short` are then done again,
    /// for as long as the others have left them at least twice the time that they had.
    pub fn share<I: Sync, T: Send>(
        &self,
        items: &[I],
        threads: usize,
        work: impl Fn(&I, &Self) -> T + Sync,
        cut_short: impl Fn(&T) -> bool + Sync,
    ) -> Vec<T> {
        let results = Slots::new(items.len());
        self.take_turns(items.len(), threads, &|index, clock| {
            let result = work(&items[index], clock);
            let unfinished = cut_short(&result);
            results.fill(index, result);
            unfinished
        });
        results.into_values()
    }

    /// The same for the indices below `count`, where `work` tells whether it was cut short.
    fn take_turns(&self, count: usize, threads: usize, work: &(dyn Fn(usize, &Self) -> bool + Sync)) {
        let allowance = |count: usize| self.part((threads as f64 / count as f64).max(LEAST_SHARE));
        let round = |indices: &[usize]| {
            let turns = Slots::new(indices.len());
            side_by_side(indices.len(), threads, &|position| {
                let clock = allowance(indices.len() - position);
                let allowed = clock.left().unwrap_or_default();
                turns.fill(position, Turn { allowed, cut_short: work(indices[position], &clock) });
            });
            turns.into_values()
        };
        let mut turns = round(&Vec::from_iter(0..count));
        while !self.is_over() {
            let mut again: Vec<usize> = (0..count).filter(|&at| turns[at].cut_short).collect();
            let Some(next) = allowance(again.len().max(1)).left() else { break };
            again.retain(|&at| turns[at].allowed * 2 < next);
            if again.is_empty() {
                break;
            }
            for (at, turn) in again.iter().zip(round(&again)) {
                turns[*at] = turn;
            }
        }
    }
}

/// `work` for each index below `count`, started in order. These are not the pool's threads, since they wait on the pool.
fn side_by_side(count: usize, threads: usize, work: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let work_through = || {
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&at| at < count).for_each(work);
    };
    std::thread::scope(|scope| {
        for _ in 1..threads.min(count) {
            // If a thread cannot be had, the others do its share.
            _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work_through);
        }
        work_through();
    });
}
