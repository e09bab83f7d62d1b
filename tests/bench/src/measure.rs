//! Interleaved rounds, so that a slow moment of the machine falls on every contender alike.

use std::time::Instant;

/// One contender's figure in each round.
pub struct Samples(Vec<f64>);

/// Each round measures every contender once, in a new order. The first round only warms up.
pub fn interleave(
    rounds: usize,
    contenders: usize,
    mut measure: impl FnMut(usize) -> f64,
) -> Vec<Samples> {
    let mut samples: Vec<Samples> = (0..contenders).map(|_| Samples(Vec::new())).collect();
    let (mut order, mut rng): (Vec<usize>, _) =
        ((0..contenders).collect(), fastrand::Rng::with_seed(1));
    for round in 0..=rounds {
        rng.shuffle(&mut order);
        for &contender in &order {
            let figure = measure(contender);
            samples[contender].0.extend((round > 0).then_some(figure));
        }
    }
    samples
}

/// Nanoseconds for each of the `count` things that `work` does.
pub fn time_each(count: usize, work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64() * 1e9 / count as f64
}

/// The results of `work` for each number below `count`, in no order.
pub fn on_threads<T: Send>(
    threads: usize,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    std::thread::scope(|scope| {
        let work = &work;
        let share = |first| {
            scope.spawn(move || (first..count).step_by(threads).map(work).collect::<Vec<_>>())
        };
        let shares: Vec<_> = (0..threads).map(share).collect();
        shares.into_iter().flat_map(|share| share.join().expect("no thread panics")).collect()
    })
}

impl Samples {
    pub fn median(&self) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted[sorted.len() / 2]
    }

    /// Round by round, as is `over`.
    pub fn minus(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(one, other)| one - other).collect())
    }

    pub fn over(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(one, other)| one / other).collect())
    }
}

pub fn heading(title: &str, columns: &[&str]) {
    println!("\n## {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
