//! Chance that can be repeated.

use std::time::Duration;

pub struct Dice(u64);

impl Dice {
    /// Always the same sequence, unless `AMBER_TEST_SEED` gives another number.
    pub fn seeded() -> Self {
        let chosen = std::env::var("AMBER_TEST_SEED");
        Self(chosen.map_or(7, |seed| seed.parse().expect("AMBER_TEST_SEED is a number")))
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.0 = self
            .0
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        (self.0 >> 33) % limit
    }

    pub fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.below(choices.len() as u64) as usize]
    }

    /// The moment is the test's input: nothing is waited for.
    pub fn dawdle(&mut self, most_millis: u64) {
        std::thread::sleep(Duration::from_millis(self.below(most_millis)));
    }
}
