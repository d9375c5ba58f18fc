//! The `ssb` command.

#[cfg(feature = "mpi")]
mod cores;
#[cfg(feature = "mpi")]
mod world;

use std::process::ExitCode;

use ssb_cli::program::Invocation;

fn main() -> ExitCode {
    let launcher = vec![std::env::current_exe().map_or("ssb".into(), Into::into)];
    #[cfg_attr(not(feature = "mpi"), expect(unused_mut))]
    let mut invocation = Invocation::parse(launcher, std::env::args_os().skip(1));
    #[cfg(feature = "mpi")]
    if let Some(threads) = invocation.threads_of_run() {
        use ssb_cli::program::{exit_code, report};

        let world = world::World::join();
        *threads = threads.or(world.threads);
        let failure = invocation.execute(&world.ranks).err();
        let code = failure.as_ref().map(exit_code);
        world.conclude(code, || failure.iter().for_each(report));
        return code.unwrap_or(0).into();
    }
    invocation.run().into()
}
