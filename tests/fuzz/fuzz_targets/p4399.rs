#![no_main]

use platform_core::Platform;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    topup_fuzz::callback(Platform::P4399, input);
    topup_fuzz::replies(Platform::P4399, input);
});
