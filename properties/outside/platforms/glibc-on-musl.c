/* What a Node built for glibc needs beyond musl, so that musl's loader can run it. The addons use none of it. */
int fcntl(int, int, ...);
int pthread_atfork(void (*)(void), void (*)(void), void (*)(void));
void abort(void);

char __libc_single_threaded;
void *__libc_stack_end;
unsigned __cpu_model[4];
int __cpu_indicator_init(void) { return 0; }
int fcntl64(int fd, int command, long argument) { return fcntl(fd, command, argument); }
int __register_atfork(void (*a)(void), void (*b)(void), void (*c)(void)) { return pthread_atfork(a, b, c); }
int __cxa_thread_atexit_impl(void) { return 0; }
int _dl_find_object(void) { return -1; }
int backtrace(void) { return 0; }
const char *gnu_get_libc_version(void) { return ""; }

#define UNUSED(name) void name(void) { abort(); }
UNUSED(__strftime_l) UNUSED(arc4random) UNUSED(backtrace_symbols)
UNUSED(getcontext) UNUSED(makecontext) UNUSED(setcontext)
