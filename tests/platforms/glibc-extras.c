/* Bun for musl needs libstdc++, and Debian has that only for glibc. These are the names that it misses in musl. */
char __libc_single_threaded, __cpu_model[16];
void __cpu_indicator_init(void) {}
int _dl_find_object(void) { return -1; }
int __cxa_thread_atexit_impl(void) { return 0; }
void arc4random(void) { __builtin_trap(); }
void __strftime_l(void) { __builtin_trap(); }
