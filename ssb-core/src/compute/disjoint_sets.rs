//! Union-find.

/// Sets of numbers that grow by joining. Each is known by its least member.
pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
    /// The number of a set that is not counted.
    pub const NONE: u32 = u32::MAX;

    /// Each of the numbers below `count` on its own.
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least member of the set that holds `member`.
    #[inline]
    pub fn root(&mut self, mut member: usize) -> usize {
        while self.0[member] as usize != member {
            self.0[member] = self.0[self.0[member] as usize];
            member = self.0[member] as usize;
        }
        member
    }

    /// Makes one set of those that hold `a` and `b`.
    #[inline]
    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// For each member, the number of its set, and how many there are. A set whose least member is not
    /// `counted` gets [`NONE`](Self::NONE).
    pub fn numbered(mut self, counted: impl Fn(usize) -> bool) -> (Vec<u32>, usize) {
        let mut count = 0;
        for member in 0..self.0.len() {
            self.0[member] = match self.0[member] as usize {
                above if above != member => self.0[above],
                _ if !counted(member) => Self::NONE,
                _ => {
                    count += 1;
                    count - 1
                }
            };
        }
        (self.0, count as usize)
    }
}
